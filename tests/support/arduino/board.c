/* An Arduino under libsimavr, with what is wired to it. It takes one order a line, and answers each with one line.
 *
 * The chips are modelled at their pins, from their data sheets, so they know nothing of how the sketch works them.
 * A pin is numbered 8 * port + bit, with port A as 0 and no port I.
 */
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_io.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { PINS = 88, NONE = -1, FLOATING = 2, CYCLES_PER_US = 16, WDR = 0x95a8 };
static const int PIN_REGISTER[] = {0x20, 0x23, 0x26, 0x29, 0x2c, 0x2f, 0x32, 0x100, 0x103, 0x106, 0x109};

static avr_t *avr;
static int ports;
static int outside[PINS], driven[PINS];
static long rises[PINS], pulse[PINS];
static avr_cycle_count_t rose_at[PINS];

static int is_high(int pin) { return driven[pin] != FLOATING ? driven[pin] : outside[pin] != 0; }

/* Shift registers. Bit 0 is input A, or output QA, of the chip next to the board. */

static struct { int data, clock, latch, bits; char parallel[256], shifted[256]; }
    in = {NONE, NONE, NONE}, out = {NONE, NONE, NONE};

static int bit_shifted_in_at(int place) { return place / 8 * 8 + 7 - place % 8; }

static void work_shift_registers(int pin, int has_risen) {
    if (in.bits && driven[in.latch] == 0) {
        for (int place = 0; place < in.bits; place++) in.shifted[place] = in.parallel[bit_shifted_in_at(place)];
    } else if (in.bits && pin == in.clock && has_risen) {
        memmove(in.shifted, in.shifted + 1, in.bits - 1);
        in.shifted[in.bits - 1] = 0;
    }
    if (in.data != NONE) outside[in.data] = in.bits ? in.shifted[0] : FLOATING;
    if (pin == out.clock && has_risen) {
        memmove(out.shifted + 1, out.shifted, out.bits - 1);
        out.shifted[0] = driven[out.data] == 1;
    }
    if (pin == out.latch && has_risen) memcpy(out.parallel, out.shifted, out.bits);
}

/* I2C. Addresses 0x20 to 0x27 are MCP23017, and the others PCA9685. */

static struct Chip { int is_there, grounded, pointer; unsigned char registers[256]; } chips[128];
static int sda = NONE, scl = NONE, jammed = NONE;
enum Phase { IDLE, ADDRESS, POINTER, WRITING, READING };
static struct { enum Phase phase; int bits, byte, chip, holds_low, sda, scl; } bus;

static int is_mcp(int address) { return address < 0x28; }

static void power_up(int address) {
    unsigned char *registers = chips[address].registers;
    memset(registers, 0, 256);
    if (is_mcp(address)) {
        registers[0] = registers[1] = 0xff;
        return;
    }
    registers[0] = 0x11, registers[1] = 0x04, registers[0xfe] = 0x1e;
    for (int channel = 0; channel < 16; channel++) registers[9 + 4 * channel] = 0x10;
}

static int next_register(void) {
    struct Chip *chip = &chips[bus.chip];
    int now = chip->pointer;
    if (is_mcp(bus.chip)) chip->pointer = (now + 1) % 0x16;
    else if (chip->registers[0] & 0x20) chip->pointer = (now + 1) % 256;
    return now;
}

static int read_register(void) {
    unsigned char *registers = chips[bus.chip].registers;
    int at = next_register(), side = at & 1;
    if (!is_mcp(bus.chip) || at / 2 != 0x12 / 2) return registers[at];
    int inputs = registers[0x0c + side] & ~(chips[bus.chip].grounded >> 8 * side);
    return ((inputs ^ registers[2 + side]) & registers[side]) | (registers[0x14 + side] & ~registers[side]);
}

static void write_register(int value) {
    unsigned char *registers = chips[bus.chip].registers;
    int at = next_register();
    if (is_mcp(bus.chip) && at / 2 == 0x12 / 2) at += 2;
    if (!is_mcp(bus.chip) && at == 0xfe && !(registers[0] & 0x10)) return; /* The prescaler is set only in sleep. */
    if (!is_mcp(bus.chip) && at == 0) value &= 0x7f;
    registers[at] = value;
}

static void clock_has_fallen(void) {
    bus.holds_low = 0;
    if (bus.bits == 8 && bus.phase != READING) {
        int byte = bus.byte & 0xff;
        if (bus.phase == ADDRESS) bus.chip = byte >> 1, bus.phase = byte & 1 ? READING : POINTER;
        else if (bus.phase == POINTER) chips[bus.chip].pointer = byte, bus.phase = WRITING;
        else write_register(byte);
        bus.holds_low = chips[bus.chip].is_there;
        if (!bus.holds_low) bus.phase = IDLE;
        return;
    }
    if (bus.bits == 9) {
        bus.bits = 0;
        if (bus.phase == READING) bus.byte = read_register();
    }
    if (bus.phase == READING && bus.bits < 8) bus.holds_low = !(bus.byte << bus.bits & 0x80);
}

static void work_bus(void) {
    if (sda == NONE) return;
    outside[scl] = jammed != scl;
    int data = is_high(sda), clock = is_high(scl);
    if (clock && bus.scl && data != bus.sda) {
        bus.phase = data ? IDLE : ADDRESS, bus.bits = 0;
    } else if (bus.phase != IDLE && clock && !bus.scl) {
        if (++bus.bits <= 8 && bus.phase != READING) bus.byte = (bus.byte << 1 | data) & 0xff;
        if (bus.bits == 9 && bus.phase == READING && data) bus.phase = IDLE;
    } else if (bus.phase != IDLE && !clock && bus.scl) {
        clock_has_fallen();
    }
    outside[sda] = jammed != sda && !bus.holds_low;
    bus.sda = is_high(sda), bus.scl = clock;
}

/* The pins of the processor. */

static void look_at_port(int port) {
    int directions = avr->data[PIN_REGISTER[port] + 1], levels = avr->data[PIN_REGISTER[port] + 2];
    for (int bit = 0; bit < 8; bit++) {
        int pin = 8 * port + bit, now = directions >> bit & 1 ? levels >> bit & 1 : FLOATING;
        if (now == driven[pin]) continue;
        if (now == 1) rises[pin]++, rose_at[pin] = avr->cycle;
        if (driven[pin] == 1) pulse[pin] = (avr->cycle - rose_at[pin]) / CYCLES_PER_US;
        driven[pin] = now;
        work_shift_registers(pin, now == 1);
        work_bus();
    }
}

static void port_is_written(avr_t *avr, avr_io_addr_t address, uint8_t value, void *port) {
    avr->data[address] = value;
    look_at_port((long)port);
}

static uint8_t port_is_read(avr_t *avr, avr_io_addr_t address, void *port) {
    int value = 0;
    for (int bit = 0; bit < 8; bit++) {
        int pin = 8 * (long)port + bit, is_open = driven[pin] == FLOATING && outside[pin] == FLOATING;
        value |= (is_open ? avr->data[address + 2] >> bit & 1 : is_high(pin)) << bit;
    }
    return value;
}

static void take_over_ports(void) {
    for (long port = ports == 4 ? 1 : 0; port < ports; port++) {
        int io = AVR_DATA_TO_IO(PIN_REGISTER[port]);
        avr->io[io].r.c = port_is_read, avr->io[io].r.param = (void *)port;
        for (int next = 1; next <= 2; next++)
            avr->io[io + next].w.c = port_is_written, avr->io[io + next].w.param = (void *)port;
    }
}

/* The serial port, and time. */

static unsigned char to_send[1 << 16];
static int send_count, sent, is_held;
static avr_cycle_count_t send_at, kicked_at, worst_scan, scans;
static int lowest_stack = 0xffff, resets;

static void byte_is_told(avr_irq_t *irq, uint32_t byte, void *unused) { printf("%02x", byte & 0xff); }
static void hold(avr_irq_t *irq, uint32_t value, void *held) { is_held = held && value; }
static avr_irq_t *uart(int irq) { return avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), irq); }

static void after_reset(void) {
    uint32_t flags = 0;
    avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &flags);
    for (int port = ports == 4 ? 1 : 0; port < ports; port++) {
        avr->data[PIN_REGISTER[port] + 1] = avr->data[PIN_REGISTER[port] + 2] = 0;
        look_at_port(port);
    }
    kicked_at = 0, is_held = 0, resets++;
}

/* A scan lasts from one kick of the watchdog to the next. */
static void run(long microseconds) {
    for (avr_cycle_count_t end = avr->cycle + microseconds * CYCLES_PER_US; avr->cycle < end;) {
        if (avr->pc == 0) after_reset();
        if (*(uint16_t *)(avr->flash + avr->pc) == WDR) {
            if (kicked_at && avr->cycle - kicked_at > worst_scan) worst_scan = avr->cycle - kicked_at;
            kicked_at = avr->cycle, scans++;
        }
        if (sent < send_count && !is_held && avr->cycle >= send_at) {
            send_at = avr->cycle + 96 * CYCLES_PER_US;
            avr_raise_irq(uart(UART_IRQ_INPUT), to_send[sent++]);
        }
        if (avr_run(avr) > cpu_Sleeping) exit(3);
        int stack = avr->data[R_SPL] | avr->data[R_SPH] << 8;
        if (stack < lowest_stack && avr->sreg[S_I]) lowest_stack = stack;
    }
}

static void obey(const char *line) {
    int a, b, c, d;
    if (sscanf(line, "run %d", &a) == 1) run(a);
    else if (sscanf(line, "pin %d %d", &a, &b) == 2) outside[a] = b;
    else if (sscanf(line, "pin? %d", &a) == 1) printf("%d %ld %ld", driven[a], rises[a], pulse[a]);
    else if (sscanf(line, "165s %d %d %d %d", &a, &b, &c, &d) == 4)
        in.data = a, in.clock = b, in.latch = c, in.bits = d;
    else if (sscanf(line, "595s %d %d %d %d", &a, &b, &c, &d) == 4)
        out.data = a, out.clock = b, out.latch = c, out.bits = d;
    else if (sscanf(line, "165= %d %d", &a, &b) == 2) in.parallel[a] = !b;
    else if (sscanf(line, "595? %d", &a) == 1) printf("%d", out.parallel[a]);
    else if (sscanf(line, "bus %d %d", &a, &b) == 2) sda = a, scl = b, bus.sda = bus.scl = outside[a] = outside[b] = 1;
    else if (sscanf(line, "jam %d", &a) == 1) jammed = a, work_bus();
    else if (sscanf(line, "chip %d %d", &a, &b) == 2) chips[a].is_there = b;
    else if (sscanf(line, "power %d", &a) == 1) power_up(a);
    else if (sscanf(line, "ground %d %d %d", &a, &b, &c) == 3)
        chips[a].grounded = (chips[a].grounded & ~(1 << b)) | c << b;
    else if (sscanf(line, "chip? %d", &a) == 1) for (b = 0; b < 256; b++) printf("%02x", chips[a].registers[b]);
    else if (sscanf(line, "add %d %d", &a, &b) == 2) *(uint32_t *)(avr->data + a) += b;
    else if (!strncmp(line, "send ", 5)) {
        if (sent == send_count) sent = send_count = 0;
        for (line += 5; sscanf(line, "%2x", &a) == 1; line += 2) to_send[send_count++] = a;
    } else if (!strcmp(line, "reset\n")) avr_reset(avr);
    else if (!strcmp(line, "hang\n")) {
        avr->pc = avr->flashend - 1;
        *(uint16_t *)(avr->flash + avr->pc) = 0xcfff; /* This jumps to itself. */
    } else if (!strcmp(line, "figures?\n")) {
        printf("%ld %ld %d %d", (long)worst_scan / CYCLES_PER_US, (long)scans, avr->ramend - lowest_stack, resets);
        worst_scan = scans = 0;
    } else exit(2);
    puts("");
    fflush(stdout);
}

static void say_nothing(avr_t *avr, const int level, const char *format, va_list arguments) {}

int main(int count, char **arguments) {
    static char line[1 << 16];
    avr_global_logger_set(say_nothing);
    avr = avr_make_mcu_by_name(arguments[1]);
    avr_init(avr);
    avr->frequency = CYCLES_PER_US * 1000000;
    avr->codeend = fread(avr->flash, 1, avr->flashend + 1, fopen(arguments[2], "rb"));
    ports = avr->flashend > 0x7fff ? 11 : 4;
    for (int pin = 0; pin < PINS; pin++) outside[pin] = driven[pin] = FLOATING;
    memset(in.parallel, 1, sizeof in.parallel);
    memset(out.parallel, 1, sizeof out.parallel); /* A 595 powers up with anything in it. */
    take_over_ports();
    avr_irq_register_notify(uart(UART_IRQ_OUTPUT), byte_is_told, NULL);
    avr_irq_register_notify(uart(UART_IRQ_OUT_XOFF), hold, &is_held);
    avr_irq_register_notify(uart(UART_IRQ_OUT_XON), hold, NULL);
    while (fgets(line, sizeof line, stdin)) obey(line);
}
