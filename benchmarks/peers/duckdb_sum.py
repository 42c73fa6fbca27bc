"""duckdb_sum.py FOLDER FORMAT OUT: the latest version of each reading, summed per BRP and period."""

import sys

import duckdb

folder, file_format, out = sys.argv[1:]


def table(name, types):
    path = f"{folder}/{name}.{file_format}".replace("'", "''")
    return f"read_csv('{path}', types = {types})" if file_format == "csv" else f"read_parquet('{path}')"


readings = table("readings", {"meter": "VARCHAR", "start": "TIMESTAMPTZ", "wh": "BIGINT", "version": "BIGINT"})
meters = table("meters", {"meter": "VARCHAR"})

# Ids are text, so the join comes first and the large grouping is by a number.
duckdb.execute(f"""
    SET preserve_insertion_order = false;
    SET enable_progress_bar = false;
    CREATE TABLE meters AS FROM {meters};
    COPY (
        WITH latest AS (
            SELECT meters.rowid AS number, start, arg_max(wh, version) AS wh
            FROM {readings} JOIN meters USING (meter)
            GROUP BY ALL
        )
        SELECT brp, epoch(start)::BIGINT AS start, sum(if(kind = 'production', wh, -wh)) AS wh
        FROM latest JOIN meters ON number = meters.rowid
        GROUP BY brp, latest.start
    ) TO '{out.replace("'", "''")}' (FORMAT csv)
""")
