// The I2C bus, at about 100 kHz. Each call returns whether the chip has answered, and none can hang.
#pragma once

#include <stdint.h>

bool i2c_read(uint8_t chip, uint8_t first_register, void *bytes, uint8_t count);
bool i2c_write(uint8_t chip, uint8_t first_register, const void *bytes, uint8_t count);
