"""Tables as people save them: CSV, TSV and Excel, in any usual spelling and notation."""

from remedyclock.importers.tables.records import Record, Table, read_table

__all__ = ["Record", "Table", "read_table"]
