"""A second opinion on every hazard, written from the manual. It must import nothing from blocksim.

`station` is the data, `text` writes it in the language, and `track` and `circuits` say what follows from the track.
`state` is what changes, and `scene` what one state shows. `steps` gathers the steps of `operators` and `trains`, to
which `block`, `currents`, `inputs` and `release` make the apparatus answer. `hazards` judges a scene, with `flank`,
`overlap`, `approach`, `crossings` and `fail_safe` for one hazard each. `search` visits all states.
"""
