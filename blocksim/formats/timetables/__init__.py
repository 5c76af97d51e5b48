"""Reads timetables from spreadsheets.

| File | Reads |
|---|---|
| `reader` | The file: its sheet, its headings, and its rows |
| `appearance` | What is struck out or hidden |
| `rows` | One row, against the station |
| `times` | One time or duration, however it is spelt |
| `departures` | The column of times, as times on one clock |
| `days` | The day to which each time belongs |
"""
