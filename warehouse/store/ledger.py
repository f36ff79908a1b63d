"""The record of runs: what was planned, from which inputs, and where it was sent."""

SCHEMA = """
CREATE TABLE runs (
    number INTEGER PRIMARY KEY,
    run_id VARCHAR NOT NULL UNIQUE,
    status VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    made_at TIMESTAMP NOT NULL,
    made_by VARCHAR NOT NULL,
    published_at TIMESTAMP,
    published_by VARCHAR,
    follows VARCHAR,
    restores VARCHAR,
    yearly_cost DOUBLE NOT NULL,
    stock_value DOUBLE NOT NULL,
    changed BIGINT NOT NULL,
    central VARCHAR NOT NULL,
    checksum VARCHAR NOT NULL,
    out VARCHAR,
    reasons VARCHAR NOT NULL,
    locations VARCHAR NOT NULL,
    fingerprints VARCHAR NOT NULL,
    settings VARCHAR NOT NULL
);
CREATE TABLE run_changes (
    run_id VARCHAR NOT NULL,
    part VARCHAR NOT NULL,
    location VARCHAR NOT NULL,
    reorder_point BIGINT,
    order_quantity BIGINT,
    supply VARCHAR
);
CREATE TABLE run_targets (
    run_id VARCHAR NOT NULL,
    target VARCHAR NOT NULL,
    codes VARCHAR NOT NULL,
    verified BOOLEAN NOT NULL,
    sent BIGINT,
    hand_edits BIGINT,
    unknown BIGINT
);
CREATE TABLE unsent_pairs (
    target VARCHAR NOT NULL,
    part VARCHAR NOT NULL,
    location VARCHAR NOT NULL
);
"""
