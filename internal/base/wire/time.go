package wire

import "time"

// TimeZ is an instant that is written as .NET writes a DateTime in UTC:
// up to seven fraction digits, and a final Z.
type TimeZ struct{ time.Time }

// MarshalJSON implements json.Marshaler.
func (t TimeZ) MarshalJSON() ([]byte, error) {
	return t.UTC().AppendFormat(nil, `"2006-01-02T15:04:05.9999999Z"`), nil
}

// TimeOffset is an instant that is written as .NET writes a DateTimeOffset in UTC:
// up to seven fraction digits, and a final +00:00.
type TimeOffset struct{ time.Time }

// MarshalJSON implements json.Marshaler.
func (t TimeOffset) MarshalJSON() ([]byte, error) {
	return t.UTC().AppendFormat(nil, `"2006-01-02T15:04:05.9999999-07:00"`), nil
}
