// From the levels of the input wires to the commands of the interlocking.
#pragma once

#include <stdint.h>

// Reads all sensors, and reports what counts at once. Returns whether there was any such thing.
bool read_sensors(uint16_t now);

// Reports the one state that has been due the longest, since the order in which track clears tells a train's way.
void report_what_has_lasted(uint16_t now);

// Takes every input for unknown, as at power-up. Each sensor then reports anew.
void lose_inputs();

// Returns whether a command is the report of an input that has a wire.
bool has_wire(uint16_t command);
