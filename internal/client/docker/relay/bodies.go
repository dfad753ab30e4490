package relay

import (
	"bytes"
	"encoding/json"
	"io"
	"net/http"
	"strconv"

	"github.com/acre-emulator/acre/internal/client/docker/engine"
)

// maxRequest is far more than any JSON that a client sends.
const maxRequest = 16 << 20

// object is JSON of which a few members are changed, and the others kept whatever they are.
type object map[string]json.RawMessage

func (o object) set(name string, value any) {
	o[name], _ = json.Marshal(value) // only strings and lists of them are set
}

// peek decodes a request's body and leaves it there to be passed on. What is not the JSON expected is for the engine to refuse.
func peek[T any](r *http.Request) (T, error) {
	var value T
	text, err := io.ReadAll(http.MaxBytesReader(nil, r.Body, maxRequest))
	if err != nil {
		return value, &engine.Error{Status: http.StatusBadRequest, Message: err.Error()}
	}
	setBody(r, text)
	_ = json.Unmarshal(text, &value)
	return value, nil
}

func setBody(r *http.Request, text []byte) {
	r.Body, r.ContentLength, r.TransferEncoding = io.NopCloser(bytes.NewReader(text)), int64(len(text)), nil
}

// writeJSON names no charset, with which Docker's client would not take an error for JSON.
func writeJSON(w http.ResponseWriter, status int, value any) error {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	return json.NewEncoder(w).Encode(value)
}

// passAndChange leaves a call to the engine, and changes the JSON of a success on its way back.
func passAndChange[T any](s *Relay, w http.ResponseWriter, r *http.Request, change func(*T) error) error {
	return s.forward(w, r, func(response *http.Response) error {
		if response.StatusCode >= http.StatusMultipleChoices {
			return nil
		}
		defer response.Body.Close()
		var value T
		if err := json.NewDecoder(response.Body).Decode(&value); err != nil {
			return err
		}
		if err := change(&value); err != nil {
			return err
		}
		text, err := json.Marshal(value)
		response.Body, response.ContentLength = io.NopCloser(bytes.NewReader(text)), int64(len(text))
		response.Header.Set("Content-Length", strconv.Itoa(len(text)))
		return err
	})
}

// progressStream is the answer to a pull or a push.
type progressStream struct {
	w     http.ResponseWriter
	begun bool
}

func (p *progressStream) send(message engine.Message) {
	if !p.begun {
		p.begun = true
		p.w.Header().Set("Content-Type", "application/json")
	}
	text, _ := json.Marshal(message) // strings and numbers always encode
	// A client that has gone ends the work through the request's context.
	_, _ = p.w.Write(append(text, "\r\n"...))
	_ = http.NewResponseController(p.w).Flush()
}

// end puts a failure in the stream once that has begun, and otherwise returns it, to be sent with a status.
func (p *progressStream) end(err error) error {
	if err == nil || !p.begun {
		return err
	}
	p.send(engine.Message{ErrorDetail: &engine.Error{Message: err.Error()}, Error: err.Error()})
	return nil
}
