"""Exports as bytes, without a file or a command."""

from misclose.cli.exports.csv_table import csv_parts
from misclose.cli.exports.report_html import html_parts
from misclose.cli.output.parts import made


def csv_file(result, table):
    return b"".join(map(made, csv_parts(result, table)))


def html_file(result, title):
    return b"".join(map(made, html_parts(result, title)))
