package webhooks

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"github.com/acre-emulator/acre/internal/base/outbound"
	"github.com/acre-emulator/acre/internal/store/resources"
)

// maxAnswerBytes is how much of an answer's body the history keeps.
const maxAnswerBytes = 4 << 10

// outcome is how an attempt went.
type outcome int

const (
	accepted outcome = iota
	// refused will not go better next time.
	refused
	// failed is worth another attempt.
	failed
)

// newRequest describes the request that takes a payload to a webhook's receiver.
func newRequest(hook resources.WebhookProperties, eventID string, payload []byte) resources.WebhookRequest {
	trace := strings.ReplaceAll(eventID, "-", "")
	headers := map[string]string{
		"User-Agent":   "AzureContainerRegistry/1.0",
		"Content-Type": "application/json; charset=utf-8",
		"traceparent":  "00-" + trace + "-" + trace[len(trace)/2:] + "-01",
	}
	set := func(name, value string) {
		for other := range headers {
			if strings.EqualFold(other, name) {
				delete(headers, other)
			}
		}
		headers[name] = value
	}
	for name, value := range hook.CustomHeaders {
		set(name, value)
	}
	set("Content-Length", strconv.Itoa(len(payload)))

	address := hook.ServiceURI
	if parsed, err := url.Parse(address); err == nil && parsed.Path == "" {
		parsed.Path = "/"
		address = parsed.String()
	}
	return resources.WebhookRequest{Content: payload, Headers: headers, Method: http.MethodPost, RequestURI: address, Version: "1.1"}
}

// send makes the request. A redirect is an answer like any other: following it would turn the POST into a GET, or take it elsewhere.
func (s *Service) send(ctx context.Context, message resources.WebhookRequest) (*resources.WebhookResponse, outcome) {
	ctx, cancel := context.WithTimeout(ctx, s.limits.timeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, message.Method, message.RequestURI, bytes.NewReader(message.Content))
	if err != nil {
		return unanswered(err), refused
	}
	for name, value := range message.Headers {
		request.Header.Set(name, value)
	}
	request.Host = request.Header.Get("Host")
	client := http.Client{
		Transport:     s.config.Transport,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	response, err := client.Do(request)
	if errors.Is(err, outbound.ErrForbidden) {
		return unanswered(err), refused
	}
	if err != nil {
		return unanswered(err), failed
	}
	defer response.Body.Close()
	return answered(response), judge(response.StatusCode)
}

func judge(status int) outcome {
	switch {
	case status/100 == 2:
		return accepted
	case status >= 500, status == http.StatusRequestTimeout, status == http.StatusTooManyRequests:
		return failed
	}
	return refused
}

func answered(response *http.Response) *resources.WebhookResponse {
	body, _ := io.ReadAll(io.LimitReader(response.Body, maxAnswerBytes)) // the status is the verdict, whatever becomes of the body
	headers := make(map[string]string, len(response.Header))
	for name, values := range response.Header {
		headers[name] = strings.Join(values, ", ")
	}
	code, reason, _ := strings.Cut(response.Status, " ")
	return &resources.WebhookResponse{
		Content: string(body), Headers: headers, ReasonPhrase: reason, StatusCode: code, Version: strings.TrimPrefix(response.Proto, "HTTP/"),
	}
}

// unanswered reports the lack of an answer as a gateway would, since the history has no other place for the cause.
func unanswered(cause error) *resources.WebhookResponse {
	status := http.StatusBadGateway
	if errors.Is(cause, context.DeadlineExceeded) {
		status = http.StatusGatewayTimeout
	}
	if failure, ok := errors.AsType[*url.Error](cause); ok {
		cause = failure.Err
	}
	return &resources.WebhookResponse{
		Content: "The receiver did not answer: " + cause.Error(), Headers: map[string]string{},
		ReasonPhrase: http.StatusText(status), StatusCode: strconv.Itoa(status), Version: "1.1",
	}
}
