// A chip that returns gets the present levels, but for those of points. A train may have come since they were set, so
// they stay as the chip has them until the interlocking drives them again.
#include "chips.h"

#include "i2c.h"

// Registers of the MCP23017, in pairs for its ports A and B. DEFVAL is not used, so a mark in it shows a loss of power.
enum { IODIR = 0x00, IPOL = 0x02, DEFVAL = 0x06, GPPU = 0x0C, GPIO = 0x12, OLAT = 0x14, MARK = 0xA5 };
// Registers of the PCA9685, and their bits. It sleeps after a loss of power.
enum { MODE1 = 0x00, LED0 = 0x06, PRE_SCALE = 0xFE };
enum { ASLEEP = 0x10, AUTO_INCREMENT = 0x20, RESTART = 0x80, FULL = 0x1000 };
// Its clock of 25 MHz, divided by 125, gives ticks of 5 microseconds and about 49 frames a second.
enum { DIVIDER = 125, MICROSECONDS_PER_TICK = 5 };

static const uint8_t WRITES_PER_SCAN = 2;

// These are the first rows of CHIPS.
static struct {
    uint16_t read, high, undriven;
    uint16_t directions;  // What IODIR was last set to.
} expanders[MCP_COUNT];
static Level channels[PCA_COUNT][16];
static uint16_t unwritten[CHIP_COUNT];
static uint16_t silent;

static bool is_expander(uint8_t row) { return !PCA_COUNT || (MCP_COUNT && row < MCP_COUNT); }
static uint8_t address_of(uint8_t row) { return fetch(CHIPS[row].address); }
static bool put(uint8_t row, uint8_t at, uint8_t value) { return i2c_write(address_of(row), at, &value, 1); }
static bool put_pair(uint8_t row, uint8_t at, uint16_t value) { return i2c_write(address_of(row), at, &value, 2); }
static bool get(uint8_t row, uint8_t at, uint8_t &value) { return i2c_read(address_of(row), at, &value, 1); }
static bool get_pair(uint8_t row, uint8_t at, uint16_t &value) { return i2c_read(address_of(row), at, &value, 2); }

static void store(uint8_t row, uint8_t pin, Level level) {
    uint16_t mask = 1u << pin;
    if (is_expander(row)) {
        set_bits(expanders[row].high, mask, level == ON);
        set_bits(expanders[row].undriven, mask, level == UNDRIVEN);
    } else {
        channels[row - MCP_COUNT][pin] = level;
    }
    unwritten[row] |= mask;
}

void set_on_chip(uint8_t number, Level level) { store(number / 16, number % 16, level); }
bool is_high_on_chip(uint8_t number) { return MCP_COUNT && expanders[number / 16].read >> number % 16 & 1; }
uint16_t silent_on_bus() { return silent; }

// Writes all pins of an expander, or one channel of a PCA9685.
static bool write_some(uint8_t row) {
    if (is_expander(row)) {
        unwritten[row] = 0;
        uint16_t undriven = expanders[row].undriven | ~fetch(CHIPS[row].outputs);
        bool are_directions_right = undriven == expanders[row].directions && !(silent & 1u << row);
        expanders[row].directions = undriven;
        return put_pair(row, OLAT, expanders[row].high) && (are_directions_right || put_pair(row, IODIR, undriven));
    }
    uint8_t pin = __builtin_ctz(unwritten[row]);
    Level level = channels[row - MCP_COUNT][pin];
    uint16_t on_and_off[] = {0, FULL};
    if (level == ON) on_and_off[0] = FULL, on_and_off[1] = 0;
    if (level > UNDRIVEN) on_and_off[1] = level / MICROSECONDS_PER_TICK;
    unwritten[row] &= ~(1u << pin);
    return i2c_write(address_of(row), LED0 + 4 * pin, on_and_off, sizeof on_and_off);
}

static bool write_all(uint8_t row) {
    for (unwritten[row] = 0xFFFF; unwritten[row];) {
        if (!write_some(row)) return false;
    }
    return true;
}

// Gives a chip its settings and its levels. Its points are left undriven.
static bool set_up(uint8_t row) {
    Chip chip = fetch(CHIPS[row]);
    for (uint8_t pin = 0; pin < 16; pin++) {
        uint16_t mask = 1u << pin;
        Level idle = chip.idle_high & mask ? ON : OFF;
        if (chip.drives & mask) store(row, pin, chip.idle_undriven & mask ? Level(UNDRIVEN) : idle);
    }
    if (is_expander(row)) {
        return write_all(row) && put_pair(row, IPOL, 0) && put_pair(row, GPPU, chip.inputs) && put(row, DEFVAL, MARK);
    }
    return put(row, MODE1, ASLEEP | AUTO_INCREMENT) && put(row, PRE_SCALE, DIVIDER - 1) && write_all(row) &&
           put(row, MODE1, AUTO_INCREMENT);
}

// Takes back a chip that has kept its settings.
static bool resume(uint8_t row) {
    uint16_t drives = fetch(CHIPS[row].drives), high, undriven;
    unwritten[row] = fetch(CHIPS[row].outputs) & ~drives;
    if (!is_expander(row)) return true;
    if (!get_pair(row, OLAT, high) || !get_pair(row, IODIR, undriven)) return false;
    expanders[row].high = (expanders[row].high & ~drives) | (high & drives);
    expanders[row].undriven = (expanders[row].undriven & ~drives) | (undriven & drives);
    return write_some(row);
}

// Returns whether a chip answers and has its settings. Those are asked for last, so that they vouch for the inputs.
static bool read_chip(uint8_t row) {
    static uint16_t is_set_up;  // A chip that was silent at the start has what an earlier run has left in it.
    uint16_t mask = 1u << row;
    uint8_t sign;
    if (is_expander(row) && fetch(CHIPS[row].inputs) && !get_pair(row, GPIO, expanders[row].read)) return false;
    if (!(is_expander(row) ? get(row, DEFVAL, sign) : get(row, MODE1, sign))) return false;
    bool has_settings = is_expander(row) ? sign == MARK : (sign & ~RESTART) == AUTO_INCREMENT;
    if (has_settings && is_set_up & mask) return !(silent & mask) || resume(row);
    silent |= mask;
    set_bits(is_set_up, mask, set_up(row));
    return false;
}

// The first round sets each chip up, and the second finds that it answers.
void start_chips() {
    for (uint8_t count = 0; count != 2 * CHIP_COUNT; count++) read_next_chip();
}

void read_next_chip() {
    static uint8_t row;
    set_bits(silent, uint16_t(1u << row), !read_chip(row));
    if (++row == CHIP_COUNT) row = 0;
}

void write_chips() {
    static uint8_t row;
    uint8_t writes = 0;
    for (uint8_t count = 0; count != CHIP_COUNT + 1 && writes < WRITES_PER_SCAN; count++) {
        if (++row >= CHIP_COUNT) row = 0;
        if (!unwritten[row] || silent & 1u << row) continue;
        writes += is_expander(row) ? 2 : 1;
        if (!write_some(row)) silent |= 1u << row;
    }
}
