// Package control is the client of an instance's controls, and the messages that it exchanges with
// package controlserver. The command line and package acretest both steer an instance through [Client].
package control

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
)

// Client calls the controls of one instance. A refusal comes back as an [*Error].
type Client struct {
	url, secret string
	http        *http.Client
}

// NewClient returns a client of the control port at url. A nil transport connects directly, past any proxy.
func NewClient(url, secret string, transport http.RoundTripper) *Client {
	if transport == nil {
		transport = &http.Transport{DisableKeepAlives: true}
	}
	return &Client{url: strings.TrimSuffix(url, "/"), secret: secret, http: &http.Client{Transport: transport}}
}

// call sends input and decodes the answer.
func call[T any](ctx context.Context, c *Client, method, path string, input any) (T, error) {
	var output T
	body, err := c.send(ctx, method, path, input)
	if err != nil {
		return output, err
	}
	defer body.Close()
	if err := json.NewDecoder(body).Decode(&output); err != nil {
		return output, fmt.Errorf("read the answer to %s %s: %w", method, path, err)
	}
	return output, nil
}

// do sends input to a control that has nothing to say.
func (c *Client) do(ctx context.Context, method, path string, input any) error {
	body, err := c.send(ctx, method, path, input)
	if err != nil {
		return err
	}
	return body.Close()
}

// send passes a reader on as it is, and any other input as JSON. It returns the body of a success.
func (c *Client) send(ctx context.Context, method, path string, input any) (io.ReadCloser, error) {
	body, isStream := input.(io.Reader)
	if !isStream && input != nil {
		encoded, err := json.Marshal(input)
		if err != nil {
			return nil, err
		}
		body = bytes.NewReader(encoded)
	}
	request, err := http.NewRequestWithContext(ctx, method, c.url+path, body)
	if err != nil {
		return nil, err
	}
	request.Header.Set("Authorization", "Bearer "+c.secret)
	response, err := c.http.Do(request)
	if err != nil {
		return nil, err
	}
	if response.StatusCode < http.StatusMultipleChoices {
		return response.Body, nil
	}
	defer response.Body.Close()
	failure := &Error{Status: response.StatusCode, Message: c.url + " answered " + response.Status}
	_ = json.NewDecoder(response.Body).Decode(&ErrorBody{failure}) // if not JSON, the status is all there is to tell
	return nil, failure
}
