"""Copies one store into another, whole."""

from contextlib import closing

from livealloc.errors import ConflictError, UnavailableError
from livealloc.service.store.engine import Engine, Session, transaction

_BATCH_BYTES = 8 << 20
# Every table that holds data, with the column that orders a system's rows where there are many.
_TABLES = {
    "changes": "revision",
    "snapshots": "revision",
    "spent_keys": "revision",
    "plans": "final",
    "populations": "revision",
}


def copy_store(source: Engine, destination: Engine) -> tuple[int, int]:
    """Copy everything in one transaction. Returns how many systems and revisions there were."""
    try:
        with (
            closing(source.connect()) as reader,
            closing(destination.connect()) as writer,
            transaction(reader, write=False),
            transaction(writer, write=True),
        ):
            if writer.run("SELECT 1 FROM systems LIMIT 1"):
                raise ConflictError("the destination already holds systems; copy into a new store")
            for system in reader.run("SELECT * FROM systems"):
                writer.run(f"INSERT INTO systems VALUES ({', '.join('?' * len(system))})", *system)
                for table, order in _TABLES.items():
                    _copy_rows(reader, writer, table, order, system[0])
            writer.run_many(
                "INSERT INTO searches VALUES (?, NULL, ?, ?, ?)",
                reader.run("SELECT system, fence, serial, failure FROM searches"),
            )
            [(systems,)] = writer.run("SELECT count(stamp) FROM systems")
            [(revisions,)] = writer.run("SELECT count(*) FROM changes")
    except (*source.failures, *destination.failures) as error:
        reason = str(error).partition("\n")[0]
        raise UnavailableError(f"nothing was copied: {reason}") from None
    return systems, revisions


def _copy_rows(reader: Session, writer: Session, table: str, order: str, system: str) -> None:
    last, limit = -1, 1
    while rows := reader.run(
        f"SELECT {order}, * FROM {table} WHERE system = ? AND {order} > ? ORDER BY {order} LIMIT ?",
        system,
        last,
        limit,
    ):
        places = ", ".join("?" * (len(rows[0]) - 1))
        writer.run_many(f"INSERT INTO {table} VALUES ({places})", [row[1:] for row in rows])
        last = rows[-1][0]
        size = sum(len(value) for row in rows for value in row if isinstance(value, bytes))
        limit = min(limit * 4, 1000) if size < _BATCH_BYTES else 1
