"""What an erasure does with each text column of the schema. A test fails for a column that is not here."""

from enum import Enum


class Holds(Enum):
    PERSONAL = "is about one person, and has a step of its own in `records` or `suspense`"
    NOTE = "is free text. It goes whole if the row's `policy_key` is the person's, and is otherwise as WORDS"
    WORDS = "may quote a name, which is taken out. Nothing is worked out from it"
    DOCUMENT = "is as WORDS, but in JSON"
    ID = "is a user's id or terms. It cannot change, so the user is told if it has the name"
    NOTHING = "is a code, a figure, a time, a digest or a member of staff, and is not personal"


PERSONAL, NOTE, WORDS, DOCUMENT, ID, NOTHING = Holds

COLUMNS: dict[str, dict[Holds, str]] = {
    # Terms and loads
    "load_sender": {NOTHING: "sent_by"},
    "load": {NOTHING: "loaded_at loaded_by options"},
    "source_file": {WORDS: "path", NOTHING: "kind sha256"},
    "source_place": {WORDS: "place"},
    "company": {NOTHING: "code"},
    "company_version": {ID: "document", NOTHING: "name currency"},
    "reinsurer": {NOTHING: "code"},
    "treaty": {NOTHING: "code"},
    "treaty_version": {ID: "document", NOTHING: "basis"},
    "treaty_share_version": {NOTHING: "name share_pct"},
    "rate_table": {NOTHING: "name"},
    "rate_cell": {NOTHING: "sex risk_class rate_per_1000"},
    # Records
    "life": {ID: "life_id"},
    "policy": {ID: "policy_id coverage_id"},
    "policy_version": {PERSONAL: "name own_fields", NOTHING: "plan sex risk_class sex_2 risk_class_2"},
    "facultative": {NOTHING: "treaty"},
    "offer": {NOTHING: "treaty status"},
    "policy_transaction": {ID: "value", NOTHING: "type"},
    "claim": {PERSONAL: "cause", ID: "claim_id event_id", NOTHING: "status declined_contest agreed_by"},
    "payment": {PERSONAL: "note", ID: "payment_id", NOTHING: "treaty reinsurer for_period claim_id"},
    "adjustment": {PERSONAL: "reason", ID: "adjustment_id", NOTHING: "treaty reinsurer reverses"},
    "reported_figure": {NOTHING: "treaty name value"},
    # Closes. Their ids are copies of the records', and no seal covers a note.
    "vocabulary": {NOTHING: "kind name"},
    "company_item": {NOTHING: "name label family"},
    "closed_period": {NOTHING: "terms_digest closed_at closed_by seal"},
    "ledger_treaty_line": {WORDS: "note", NOTHING: "item reference"},
    "outside_treaty_line": {WORDS: "note", NOTHING: "item reference"},
    "outside_claim": {NOTHING: "claim_id"},
    "dated_total": {NOTHING: "plan"},
    "plan_total": {NOTHING: "plan"},
    "worksheet_period": {NOTHING: "treaty worksheet period status lines inputs"},
    "claim_position": {NOTHING: "claim_id status contestable"},
    "profit_statement": {NOTHING: "period status workings"},
    "deficit": {NOTHING: "period origin"},
    "exception": {WORDS: "message", NOTHING: "code"},
    "held_term": {NOTHING: "treaty section worksheet"},
    # Suspense
    "suspended_file": {WORDS: "path", DOCUMENT: "reading", NOTHING: "kind sha256"},
    "suspended_row": {
        PERSONAL: "cells repeats fingerprint",
        WORDS: "company policy_id life_id record",
        DOCUMENT: "facts",
    },
    "suspense_event": {DOCUMENT: "problems", WORDS: "reason", NOTHING: "status changed_at changed_by"},
    # The office
    "job_run": {WORDS: "problems", NOTHING: "job started_by host started_at finished_at outcome counts"},
    "job_export": {NOTHING: "folder"},
    "audit_event": {WORDS: "detail", NOTHING: "happened_at done_by action company"},
    "office_user": {NOTHING: "name folded_name role companies reinsurer password_hash identity"},
    "user_token": {NOTHING: "label sha256 issued_at issued_by expires_at revoked_at"},
    "sign_in_attempt": {NOTHING: "subject tried_at"},
    "approval": {NOTHING: "fingerprint digests accounts approved_at approved_by"},
    "approval_withdrawal": {NOTHING: "withdrawn_at withdrawn_by"},
    "approval_consent": {NOTHING: "decided_at decided_by"},
    "exception_note": {NOTE: "text", NOTHING: "treaty reinsurer code exception_id action noted_at noted_by"},
    "erasure": {WORDS: "reason", NOTHING: "life_id erased_at erased_by"},
    "erasure_mark": {NOTHING: "kind record coverage_id detail"},
}


def holding(*kinds: Holds) -> list[tuple[str, str, Holds]]:
    """Each as its table, its column and its kind."""
    return [
        (name, column, kind)
        for name, columns in COLUMNS.items()
        for kind in kinds
        for column in columns.get(kind, "").split()
    ]


def changeable_tables() -> list[str]:
    return sorted({name for name, _, _ in holding(PERSONAL, NOTE, WORDS, DOCUMENT)})
