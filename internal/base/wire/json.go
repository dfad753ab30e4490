// Package wire holds the conventions that all of the emulator's HTTP APIs share.
package wire

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
)

// PageBytes is the size at which a page of a list ends, however few items it has.
const PageBytes = 4 << 20

// ErrTooLarge reports a body over its limit.
var ErrTooLarge = errors.New("the request body is too large")

// ReadBody reads a body of at most limit bytes. A larger one is [ErrTooLarge],
// and is not read at all if the request declares its length.
func ReadBody(r *http.Request, limit int64) ([]byte, error) {
	if r.ContentLength <= limit {
		body, err := io.ReadAll(io.LimitReader(r.Body, limit+1))
		if err != nil || int64(len(body)) <= limit {
			return body, err
		}
	}
	return nil, fmt.Errorf("%w: the limit is %d bytes", ErrTooLarge, limit)
}

// ReadJSON decodes the request's body into target, within the limits.
// Every error is the client's, and its text may be shown to it.
func ReadJSON(r *http.Request, target any) error {
	body, err := ReadBody(r, MaxJSONBytes)
	if err != nil {
		return err
	}
	if err := CheckJSON(body); err != nil {
		return err
	}
	// PowerShell and Notepad put a byte-order mark before the files that people send.
	return json.Unmarshal(bytes.TrimPrefix(body, []byte("\ufeff")), target)
}

// DecodeJSON is json.Unmarshal with nesting limited to [MaxJSONDepth].
func DecodeJSON(data []byte, target any) error {
	if measureJSON(data).depth > MaxJSONDepth {
		return errTooDeep
	}
	return json.Unmarshal(data, target)
}

// WriteJSON answers with value as compact JSON. A Content-Type that is already set stays.
func WriteJSON(w http.ResponseWriter, status int, value any) error {
	body, err := json.Marshal(value)
	if err != nil {
		return fmt.Errorf("encode response: %w", err)
	}
	if w.Header().Get("Content-Type") == "" {
		w.Header().Set("Content-Type", "application/json; charset=utf-8")
	}
	w.Header().Set("Content-Length", strconv.Itoa(len(body)))
	w.WriteHeader(status)
	_, _ = w.Write(body) // a client that has gone cannot be told
	return nil
}
