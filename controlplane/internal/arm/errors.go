package arm

import (
	"fmt"
	"net/http"
)

// apiError is a refusal as the client sees it. Any other error is a failure of the server's own.
type apiError struct {
	Status  int    `json:"status"`
	Code    string `json:"code"`
	Message string `json:"message"`
	// FromProvider marks what the registry provider raises, as opposed to ARM. Their envelopes differ.
	FromProvider bool `json:"fromProvider"`
	header       http.Header
}

func (e *apiError) Error() string {
	return e.Code + ": " + e.Message
}

func (e *apiError) with(header, value string) *apiError {
	e.header.Set(header, value)
	return e
}

type errorDetail struct {
	Code    string `json:"code"`
	Message string `json:"message"`
}

type errorEnvelope struct {
	Error  errorDetail `json:"error"`
	Status string      `json:"status,omitempty"`
}

func (e *apiError) response() *response {
	body := errorEnvelope{Error: errorDetail{Code: e.Code, Message: e.Message}}
	if e.FromProvider {
		body.Status = stateFailed
	} else {
		e.header.Set("x-ms-failure-cause", "gateway")
	}
	return &response{status: e.Status, header: e.header, body: body}
}

// armError is a refusal by ARM itself.
func armError(status int, code, format string, args ...any) *apiError {
	return &apiError{Status: status, Code: code, Message: fmt.Sprintf(format, args...), header: http.Header{}}
}

// providerError is a refusal by the registry provider.
func providerError(status int, code, format string, args ...any) *apiError {
	refusal := armError(status, code, format, args...)
	refusal.FromProvider = true
	return refusal
}

func badRequest(code, format string, args ...any) error {
	return armError(http.StatusBadRequest, code, format, args...)
}

func providerBadRequest(code, format string, args ...any) error {
	return providerError(http.StatusBadRequest, code, format, args...)
}

func providerConflict(code, format string, args ...any) error {
	return providerError(http.StatusConflict, code, format, args...)
}

// invalidProperty is the provider's refusal of a value, where Azure's own code for it is not known.
func invalidProperty(path, format string, args ...any) error {
	return providerBadRequest("InvalidParameter", "The value of %s is invalid: %s.", path, fmt.Sprintf(format, args...))
}

// invalidContent refuses a body that does not have the right shape. It passes nil through.
func invalidContent(err error) error {
	if err == nil {
		return nil
	}
	return badRequest("InvalidRequestContent", "The request content was invalid and could not be deserialized: '%s'.", err)
}
