package armerror

import (
	"encoding/json"
	"net/http/httptest"
	"reflect"
	"strings"
	"testing"
)

func TestWriteAndParse(t *testing.T) {
	for want, sent := range map[string]*Error{
		`{"error":{"code":"ScopeLocked","message":"no"}}`:                     ScopeLocked.Errorf("no"),
		`{"error":{"code":"QuotaExceeded","message":"no"},"status":"Failed"}`: QuotaExceeded.Errorf("no"),
		`{"error":{"code":"ServerError","message":"no"}}`:                     ForStatus(599).Errorf("no"),
	} {
		w := httptest.NewRecorder()
		sent.Write(w)
		if got := strings.TrimSpace(w.Body.String()); got != want {
			t.Errorf("wrote %s, want %s", got, want)
		}
		if got := Parse(w.Code, w.Body.Bytes()); !reflect.DeepEqual(got, sent) {
			t.Errorf("read back %+v, want %+v", *got, *sent)
		}
	}
}

func TestReleasedStoredFormIsRead(t *testing.T) {
	var got Error
	err := json.Unmarshal([]byte(`{"status":400,"code":"OperationFailed","message":"no","fromProvider":true}`), &got)
	if err != nil || !reflect.DeepEqual(&got, OperationFailed.Errorf("no")) {
		t.Errorf("got %+v, %v", got, err)
	}
}
