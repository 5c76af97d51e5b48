// The wires of the layout by their addresses, on whatever pin or chip they are.
#pragma once

#include "wiring.h"

// Outputs may be set before this.
void start_hardware();

void read_hardware();
bool is_high(Address address);

void set_level(Address address, Level level);
void write_hardware();

// Has a bit for each row of CHIPS that does not answer, and the bit after those for the chain of 165s.
uint32_t silent_chips();
