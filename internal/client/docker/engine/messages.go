package engine

import (
	"encoding/base64"
	"encoding/json"
	"strings"

	"github.com/google/go-containerregistry/pkg/authn"
	"github.com/opencontainers/go-digest"
)

// Message is one line in the progress of a pull, a push or a load.
type Message struct {
	Status      string  `json:"status,omitempty"`
	Progress    *Amount `json:"progressDetail,omitempty"`
	ID          string  `json:"id,omitempty"`
	Stream      string  `json:"stream,omitempty"`
	Aux         *Pushed `json:"aux,omitempty"`
	ErrorDetail *Error  `json:"errorDetail,omitempty"`
	Error       string  `json:"error,omitempty"`
}

// Amount is how far a layer has come, in bytes.
type Amount struct {
	Current int64 `json:"current,omitempty"`
	Total   int64 `json:"total,omitempty"`
}

// Pushed is the result of a push, for programs.
type Pushed struct {
	Tag    string
	Digest digest.Digest
	Size   int64
}

// The headers in which a client sends its login for one registry, and its logins for all.
const (
	AuthHeader   = "X-Registry-Auth"
	ConfigHeader = "X-Registry-Config"
)

// Login is a client's credentials for a registry.
type Login = authn.AuthConfig

// DecodeHeader reads [AuthHeader] or [ConfigHeader]. Like the engine, it takes a header that makes no sense for none.
func DecodeHeader[T any](header string) T {
	var value T
	// Clients differ on the alphabet and the padding.
	text, _ := base64.RawURLEncoding.DecodeString(strings.NewReplacer("+", "-", "/", "_", "=", "").Replace(header))
	_ = json.Unmarshal(text, &value)
	return value
}

// EncodeHeader is the reverse of [DecodeHeader].
func EncodeHeader[T Login | map[string]json.RawMessage](value T) string {
	text, _ := json.Marshal(value) // strings, and JSON that was read, always encode
	return base64.URLEncoding.EncodeToString(text)
}
