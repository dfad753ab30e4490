package wire

import (
	"encoding/json"
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"
)

func TestDuration(t *testing.T) {
	for text, want := range map[string]time.Duration{"250ms": 250 * time.Millisecond, "7d": 7 * day, "1d12h": 36 * time.Hour, "0": 0} {
		var got Duration
		if err := got.UnmarshalText([]byte(text)); err != nil || time.Duration(got) != want {
			t.Errorf("%q: got %v, %v", text, time.Duration(got), err)
		}
	}
	for _, text := range []string{"", "4", "d", "-1h", "-1d", "1d-1h", "1.5d", "99999d", "65000d2000000h", "soon"} {
		if err := new(Duration).UnmarshalText([]byte(text)); err == nil {
			t.Errorf("%q was accepted", text)
		}
	}
}

func TestNestingLimitCountsOnlyStructure(t *testing.T) {
	nested := func(depth int) string { return strings.Repeat("[", depth) + strings.Repeat("]", depth) }
	for text, ok := range map[string]bool{
		nested(MaxJSONDepth): true, nested(MaxJSONDepth + 1): false,
		`"\"` + nested(100) + `"`: true, `["\\",` + nested(100) + `]`: false,
	} {
		if err := DecodeJSON([]byte(text), new(any)); (err == nil) != ok {
			t.Errorf("%s: %v", text, err)
		}
	}
}

func TestBodyLimitHoldsWithOrWithoutALength(t *testing.T) {
	for _, length := range []int64{5, -1} {
		request := func() *http.Request {
			r := httptest.NewRequest(http.MethodPost, "/", strings.NewReader("12345"))
			r.ContentLength = length
			return r
		}
		if body, err := ReadBody(request(), 5); err != nil || string(body) != "12345" {
			t.Errorf("at the limit: %q, %v", body, err)
		}
		if _, err := ReadBody(request(), 4); !errors.Is(err, ErrTooLarge) {
			t.Errorf("over the limit: %v", err)
		}
	}
}

func TestTimesAreSpelledAsAzureDoes(t *testing.T) {
	instant := time.Date(2025, 3, 4, 6, 6, 7, 123450089, time.FixedZone("", 3600))
	got, err := json.Marshal([]any{TimeZ{instant}, TimeOffset{instant}})
	if want := `["2025-03-04T05:06:07.12345Z","2025-03-04T05:06:07.12345+00:00"]`; err != nil || string(got) != want {
		t.Errorf("got %s, %v", got, err)
	}
}
