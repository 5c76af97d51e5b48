// The MCP23017 and PCA9685 chips on the I2C bus. A number is 16 times the row of CHIPS, plus the pin or channel.
#pragma once

#include "wiring.h"

void start_chips();

// The bus is slow, so one chip is read in each scan, and only a few changes are written.
void read_next_chip();
void write_chips();

bool is_high_on_chip(uint8_t number);
void set_on_chip(uint8_t number, Level level);

// Has a bit for each row of CHIPS that does not answer, or has lost its settings.
uint16_t silent_on_bus();
