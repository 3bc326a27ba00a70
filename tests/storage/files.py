"""Makes study files, and reads and edits them as any other program would."""

import contextlib
import json
import sqlite3
import zlib

import asktell_pso as pso
from tests.studies import BOX, evaluate, sphere

SMALL = pso.variants.get("pso", size=5)


def open_study(path, space=BOX, variant=SMALL, **options):
    return pso.Optimizer(space, variant, storage=path, seed=0, **options)


def begun_study(path, results=10, **options):
    """A study with some results, and two points pending."""
    opt = open_study(path, **options)
    evaluate(opt, sphere, opt.ask(results))
    opt.ask(2)
    return opt


def sql(path, statement, *parameters):
    with contextlib.closing(sqlite3.connect(path)) as connection, connection:
        return connection.execute(statement, parameters).fetchall()


def write_entry(path, key, text):
    """Replace a document of the `study` table, with a checksum that fits."""
    statement = "UPDATE study SET value = ?, checksum = ?, revision = 'edited' WHERE key = ?"
    sql(path, statement, text, zlib.crc32(text.encode()), key)


@contextlib.contextmanager
def editing(path, key):
    data = json.loads(sql(path, "SELECT value FROM study WHERE key = ?", key)[0][0])
    yield data
    write_entry(path, key, json.dumps(data))


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}
