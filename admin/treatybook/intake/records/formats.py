"""The columns of each kind of record file, with the other names that they usually go by."""

from treatybook.intake.values.fields import (
    MONEY,
    POSITIVE_MONEY,
    Choice,
    Code,
    Day,
    DayAsText,
    Field,
    Identifier,
    Number,
    RatingAsText,
    TableRating,
    Text,
    YesOrNo,
)

SEX = Choice("a sex", {"M": "male,man", "F": "female,woman"})
_AGE = Number(0, 120)
_BIRTH = Day(first_year=1850)
_FLAT_EXTRA = Number(6, 1000)
_POLICY_NAMES = (
    "policy,policy no,policy number,policy num,policy nbr,policy ref,pol no,pol num,contract no,contract number"
)
_RATING_NAMES = "rating,table,substandard rating,table no"
# A column that can be left out gets further headers only if leaving it out would change the money.
_POLICY_ALSO = "policy,policy identifier,policy code,policy key,contract,contract id,contract ref"
_RATING_ALSO = (
    "substandard,substandard table,substandard table rating,substandard code,rating table,rating code,table code,"
    "table rating code,mortality rating,medical rating,underwriting rating"
)
_EXTRA_ALSO = "flat extra amount,flat extra per mille,flat extra per mil,flat extra per thousand,flat extra per m"

COMPANY = Field("company", Code(), synonyms="company code,company id,ceding company,cedant,cedent", key=True)
POLICY_ID = Field("policy_id", Identifier(), synonyms=_POLICY_NAMES, key=True, also=_POLICY_ALSO)
# It has no other names, because extracts use such as "coverage" for a face or a plan.
COVERAGE_ID = Field("coverage_id", Identifier())
TREATY = Field("treaty", Code(), synonyms="treaty code,treaty id,treaty no", key=True, also="treaty ref,agreement")
STATUS_DATE = Field(
    "status_date", Day(), "status_day", "date of status", key=True, also="claim status date,status change date"
)
# Every kind of record has these.
NEWS = (
    Field("reported_date", Day(), "reported_day", "date reported,reported,reported on,notified date,date notified"),
    Field("void", YesOrNo(), default=0),
)
_REINSURERS_RATING = (
    Field("table_rating", TableRating(), synonyms=_RATING_NAMES, also=_RATING_ALSO),
    Field("flat_extra", _FLAT_EXTRA, "flat_extra_micros", "flat extra per 1000", also=_EXTRA_ALSO),
)

POLICIES = (
    COMPANY,
    POLICY_ID,
    COVERAGE_ID,
    Field(
        "life_id",
        Identifier(),
        synonyms="life,life no,life number,insured id,insured no,client id,client no",
        also="life ref,life identifier,insured ref,insured identifier,life assured id,life assured number",
    ),
    Field("name", Text(), synonyms="insured,insured name,name of insured,life assured,life name,full name"),
    Field(
        "plan",
        Code(),
        synonyms="plan code,plan id,product,product code",
        required=True,
        also="product id,plan of insurance,base plan",
    ),
    Field(
        "issue_date",
        Day(),
        "issue_day",
        "date of issue,issued,issue dt,policy date,commencement date,inception date,start date",
        required=True,
        also="policy issue date,date issued,policy start date,risk commencement date,policy effective date",
    ),
    Field(
        "face_amount",
        POSITIVE_MONEY,
        "face_cents",
        "face,face amt,face value,sum assured,sum insured,amount of insurance",
        required=True,
        unless="coverage_id",
        also="policy face,policy face amount,insured amount,amount insured,amount assured,basic sum assured,"
        "sum assured amount,coverage amount,cover amount,specified amount,issue face,issue amount,original face amount",
    ),
    Field(
        "sex",
        SEX,
        synonyms="gender",
        required=True,
        unless="coverage_id",
        also="sex code,gender code,insured sex,insured gender",
    ),
    Field(
        "birth_date",
        _BIRTH,
        "birth_day",
        "dob,date of birth,born,birthday,birth dt",
        also="insured dob,insured birth date",
    ),
    Field("issue_age", _AGE, synonyms="age at issue,entry age,age at entry", also="insured issue age"),
    Field(
        "risk_class",
        Code(),
        synonyms="class,underwriting class,uw class,rate class",
        also="risk class code,class code,underwriting class code,premium class",
    ),
    Field(
        "annual_premium",
        MONEY,
        "annual_premium_cents",
        "annualised premium,annualized premium,annual prem",
        also="annual premium amount",
    ),
    Field("table_rating", TableRating(), synonyms=_RATING_NAMES, default=0, also=_RATING_ALSO),
    Field(
        "flat_extra",
        _FLAT_EXTRA,
        "flat_extra_micros",
        "flat extra per 1000,flat extra rate",
        default=0,
        also=_EXTRA_ALSO,
    ),
    Field(
        "flat_extra_years",
        Number(0, 150),
        synonyms="flat extra term,flat extra duration,flat extra period",
        also="flat extra dur,years of flat extra",
        none="999",
    ),
    Field("other_insurance", MONEY, "other_insurance_cents", "other cover,insurance elsewhere", default=0),
    Field("life_id_2", Identifier(), synonyms="second life id"),
    Field("sex_2", SEX, synonyms="gender 2", none="0"),
    Field("birth_date_2", _BIRTH, "birth_day_2", "dob 2,date of birth 2"),
    Field("issue_age_2", _AGE),
    Field("risk_class_2", Code(), synonyms="class 2"),
    Field("table_rating_2", TableRating(), synonyms="rating 2", default=0),
    Field("uninsurable", Number(0, 2), default=0),
    Field("converted_from", Identifier()),
    Field("converted_from_coverage", Identifier(), synonyms="converted from coverage id"),
    *NEWS,
)

FACULTATIVE = (
    COMPANY,
    POLICY_ID,
    COVERAGE_ID,
    TREATY,
    Field("amount", POSITIVE_MONEY, "amount_cents", "ceded amount,amount ceded,sum reinsured", required=True),
    *_REINSURERS_RATING,
    *NEWS,
)

_OFFER_STATUS = Choice(
    "a status of an offer", dict.fromkeys(("offered", "quoted", "accepted", "declined", "withdrawn"), "")
)
OFFERS = (
    COMPANY,
    POLICY_ID,
    COVERAGE_ID,
    TREATY,
    STATUS_DATE,
    Field("status", _OFFER_STATUS, synonyms="offer status", required=True),
    Field("amount", MONEY, "amount_cents", "amount offered", default=0),
    *_REINSURERS_RATING,
    *NEWS,
)

TRANSACTION_TYPE = Choice(
    "a type of transaction",
    {
        "lapse": "lapsed",
        "not_taken": "ntu,nto,not taken up",
        "reinstatement": "reinstated,reinstate",
        "surrender": "surrendered",
        "face_change": "change of face",
        "account_value": "fund value",
        "dividend": "",
        "paid_up": "reduced paid up",
        "rating_change": "",
        "class_change": "",
        "flat_extra_change": "",
        "first_death": "",
        "renumber": "renumbered",
        "death_benefit": "",
        "disability": "disabled",
        "recovery": "recovered",
        "reserve": "",  # from the company's own valuation
    },
)
TRANSACTIONS = (
    COMPANY,
    POLICY_ID,
    COVERAGE_ID,
    Field(
        "type",
        TRANSACTION_TYPE,
        synonyms="transaction,transaction type,trans type,txn type,movement",
        key=True,
        also="transaction code,movement type,movement code,type of transaction",
    ),
    Field(
        "effective_date",
        Day(),
        "effective_day",
        "effective,eff date,date effective,date",
        key=True,
        also="transaction effective date,movement date",
    ),
    Field("amount", MONEY, "amount_cents", "transaction amount,amt"),
    Field(
        "value",
        Code(),
        synonyms="new value",
        varies=("type", {"paid_up": DayAsText(), "rating_change": RatingAsText()}),
    ),
    *NEWS,
)

_CLAIM_STATUS = Choice(
    "a status of a claim",
    {"pending": "outstanding,open,notified", "paid": "settled", "denied": "declined,rejected", "rescinded": ""},
)
CLAIMS = (
    COMPANY,
    Field(
        "claim_id", Identifier(), synonyms="claim,claim no,claim number,claim ref", key=True, also="claim identifier"
    ),
    Field("policy_id", Identifier(), synonyms=_POLICY_NAMES, required=True, also=_POLICY_ALSO),
    COVERAGE_ID,
    Field("date_of_death", Day(), "death_day", "dod,death date,died", required=True, also="date died,date of loss"),
    Field("status", _CLAIM_STATUS, synonyms="claim status", required=True, also="status code,claim status code"),
    STATUS_DATE,
    Field(
        "amount_paid",
        MONEY,
        "amount_paid_cents",
        "paid amount,paid,benefit paid",
        also="claim amount,claim paid,claim amount paid,claim paid amount,"
        "claim payment,payment amount,settlement amount,amount settled,death benefit paid",
    ),
    Field(
        "interest",
        MONEY,
        "interest_cents",
        "interest paid,claim interest",
        also="interest amount,claim interest amount,interest on claim",
    ),
    Field(
        "expenses",
        MONEY,
        "expenses_cents",
        "expense,claim expenses",
        also="expense amount,expenses amount,expenses paid,claim expense,claim expense amount",
    ),
    Field("cause", Text(), synonyms="cause of death"),
    Field("event_id", Identifier(), synonyms="event,event no"),
    Field("benefit_due", MONEY, "benefit_due_cents"),
    Field("declined_contest", Text()),
    Field("agreed_by", Text()),
    *NEWS,
)
