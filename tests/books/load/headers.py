"""The header rows of the small files that these tests load."""

POLICY = "company,policy_id,life_id,birth_date,sex,risk_class,plan,issue_date,face_amount"
TRANSACTION = "company,policy_id,type,effective_date,amount,value"
CLAIM = "company,claim_id,policy_id,date_of_death,status,status_date"
FACULTATIVE = "company,policy_id,treaty,amount"
NEW_POLICY = "ALDER,900,L90,1980-01-15,M,STD,T20,2024-02-01,500000"
