"""Make the bytes of an xlsx file."""

import io
import re
import zipfile

import openpyxl


def workbook(rows, edit=lambda sheet: None, replace=()):
    """`replace` edits the XML and the names of its parts, to save what openpyxl cannot."""
    book, saved, edited = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    edit(book.active)
    book.save(saved)
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(edited, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            xml = old.read(name).decode()
            for pattern, text in replace:
                xml, name = re.sub(pattern, text, xml), re.sub(pattern, text, name)
            new.writestr(name, xml)
    return edited.getvalue()
