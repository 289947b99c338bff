"""The IFRS 9 term-structure of default risk, by discrete-time survival analysis."""
