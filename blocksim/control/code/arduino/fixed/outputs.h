// From the words of the interlocking's outputs to the levels of their wires.
#pragma once

#include "wiring.h"

// Puts signals to stop and locks the levers. Points are left undriven.
void make_outputs_safe();

void show(uint16_t output, uint8_t word);

// Sets the wires of the alarm "any" anew, since a chip that does not answer sounds it too.
void show_any_alarm();

// Works the lamps that flash, and ends the pulses of coils.
void flash_and_pulse(uint16_t now);

// Returns the word that a signal falls to, or IL_NO_WORD for any other output.
uint8_t stop_of(uint16_t output);
