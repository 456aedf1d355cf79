// Streams an ADXL345 at 50 Hz, with times, for: cpedo live --sensor serial:/dev/ttyACM0
// Wire it for I2C: SDA, SCL, CS to 3.3 V and SDO to ground. It needs no library.
#include <Wire.h>

const uint8_t ADDRESS = 0x53;
const uint8_t DEVID = 0x00, BW_RATE = 0x2C, POWER_CTL = 0x2D, INT_SOURCE = 0x30;
const uint8_t DATA_FORMAT = 0x31, DATAX0 = 0x32, FIFO_CTL = 0x38;
const uint8_t DATA_READY = 0x80;
const unsigned long SILENT_MS = 1000;

unsigned long heard_ms;

bool get(uint8_t first, uint8_t *bytes, uint8_t n) {
  Wire.beginTransmission(ADDRESS);
  Wire.write(first);
  if (Wire.endTransmission(false) != 0 || Wire.requestFrom(ADDRESS, n) != n) return false;
  for (uint8_t i = 0; i < n; i++) bytes[i] = Wire.read();
  return true;
}

void put(uint8_t where, uint8_t value) {
  Wire.beginTransmission(ADDRESS);
  Wire.write(where);
  Wire.write(value);
  Wire.endTransmission();
}

void start_chip() {
  heard_ms = millis();
  uint8_t id;
  if (!get(DEVID, &id, 1) || id != 0xE5) {
    Serial.println("# no ADXL345 at 0x53; check the wiring");
    return;
  }
  put(POWER_CTL, 0x00);    // standby
  put(DATA_FORMAT, 0x0B);  // 16 g, at 256 counts per g
  put(BW_RATE, 0x09);      // 50 Hz
  put(FIFO_CTL, 0x00);     // no FIFO: each sample is read as it comes
  put(POWER_CTL, 0x08);    // measure
  Serial.println("time_ms,x_g,y_g,z_g");
}

void setup() {
  Serial.begin(115200);
  Wire.begin();
#ifdef WIRE_HAS_TIMEOUT
  Wire.setWireTimeout(25000, true);  // or a loose wire would hang the board
#endif
  start_chip();
}

// The chip sets the pace, so there is no delay().
void loop() {
  uint8_t flags, bytes[6];
  if (!get(INT_SOURCE, &flags, 1) || !(flags & DATA_READY) || !get(DATAX0, bytes, 6)) {
    if (millis() - heard_ms > SILENT_MS) start_chip();  // it was unplugged, or lost power
    return;
  }
  heard_ms = millis();
  Serial.print(heard_ms);
  for (uint8_t i = 0; i < 6; i += 2) {
    int16_t counts = (int16_t)(bytes[i] | (uint16_t)bytes[i + 1] << 8);
    Serial.print(',');
    Serial.print(counts / 256.0, 3);
  }
  Serial.println();
}
