"""What a builder needs of a lever frame, as data: its dog chart, its test sheet and its plates.

All come from the bans and holds of the lever table. For the dog chart, `tappet_locks.py` says what tappets are to do,
`bars.py` shares that out among few bars, `channels.py` lays those in few channels, and `chart_check.py` proves the
result. The test sheet and the plates are made by working the frame (`working.py`).
"""
