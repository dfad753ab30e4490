package wire

import (
	"bytes"
	"encoding/json"
	"testing"
)

// The judge is encoding/json's tokenizer.
func FuzzCountValues(f *testing.F) {
	for _, seed := range []string{`1`, `[ ]`, `[[],{}]`, `{"a":[1,"],\\",{"b":"\",["}],"":null}`, `["\ "]`} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		got := CountJSONValues(body)
		if !json.Valid(body) {
			return
		}
		decoder := json.NewDecoder(bytes.NewReader(body))
		decoder.UseNumber()
		var entries func() int
		entries = func() (count int) {
			token, _ := decoder.Token()
			if _, nested := token.(json.Delim); !nested {
				return 0
			}
			for decoder.More() {
				if token == json.Delim('{') {
					_, _ = decoder.Token()
				}
				count += 1 + entries()
			}
			_, _ = decoder.Token()
			return count
		}
		if want := entries(); got != want {
			t.Errorf("counted %d, want %d", got, want)
		}
	})
}
