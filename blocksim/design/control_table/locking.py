from blocksim.design.control_table.cells import lever_rows as lever_rows  # TRANSITIONAL
from blocksim.design.control_table.cells import route_rows as route_rows  # TRANSITIONAL
