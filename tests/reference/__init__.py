"""A second opinion on every hazard, written from the manual. It must import nothing from blocksim.

`station` is the data, `text` writes it in the language, `track` walks over it, `scene` says what one state shows and
allows, `block` and `currents` work the block instruments, `hazards` and `protection` judge a scene, and `search` visits
all states.
"""
