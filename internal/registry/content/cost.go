package content

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/acre-emulator/acre/internal/base/wire"
)

const (
	// MaxJSONValues is more than a manifest of the largest size has when it is full of layers.
	MaxJSONValues = 250_000
	// cheapJSONBytes is a size at which no document is costly to decode.
	cheapJSONBytes = 2 << 10
	// minDescriptorBytes is the length of a sha256 digest alone.
	minDescriptorBytes = len("sha256:") + 64
)

// CheckValues refuses JSON that has more than [MaxJSONValues] list entries and object members, without decoding it.
func CheckValues(body []byte) error {
	if wire.CountJSONValues(body) > MaxJSONValues {
		return fmt.Errorf("it may have at most %d JSON values", MaxJSONValues)
	}
	return nil
}

// CheckCost refuses a manifest or an index that would take many times its size in memory once decoded.
func CheckCost(body []byte) error {
	if len(body) <= cheapJSONBytes {
		return nil
	}
	if err := CheckValues(body); err != nil {
		return err
	}
	var outline struct{ Layers, Manifests []descriptorOutline }
	return wire.DecodeJSON(body, &outline)
}

// descriptorOutline takes no memory, where a descriptor takes forty times that of the {} it can be decoded from.
type descriptorOutline struct{}

func (*descriptorOutline) UnmarshalJSON(text []byte) error {
	if len(text) < minDescriptorBytes {
		return errors.New("one of its descriptors has no valid digest")
	}
	return nil
}

// EncodeJSON is json.Marshal with a final newline, and without the escapes for HTML, which can make a text six times as long.
func EncodeJSON(value any) ([]byte, error) {
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	err := encoder.Encode(value)
	return text.Bytes(), err
}
