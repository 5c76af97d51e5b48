// Servos on pins of the board. Each has no pulse until it is first set.
#pragma once

#include <stdint.h>

void start_servos();
void set_servo(uint8_t row, uint16_t microseconds);
