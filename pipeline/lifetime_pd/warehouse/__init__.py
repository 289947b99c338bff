"""The DuckDB warehouse: transactions, the ledger and format versions."""
