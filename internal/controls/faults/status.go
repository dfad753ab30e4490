package faults

import (
	"math"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/acre-emulator/acre/dataplane"
	"github.com/acre-emulator/acre/internal/base/journal"
	"github.com/acre-emulator/acre/internal/base/wire"
)

type armError struct {
	Error struct {
		Code    string `json:"code"`
		Message string `json:"message"`
	} `json:"error"`
}

// WriteStatus answers with a passing failure in the plane's own error shape.
func WriteStatus(w http.ResponseWriter, plane journal.Plane, status int, retryAfter time.Duration, message string) {
	if status == http.StatusTooManyRequests {
		retryAfter = max(retryAfter, time.Second)
	}
	if retryAfter > 0 {
		w.Header().Set("Retry-After", strconv.Itoa(int(math.Ceil(retryAfter.Seconds()))))
	}
	code := strings.ReplaceAll(http.StatusText(status), " ", "")
	if code == "" {
		code = "ServerError"
	}
	if plane != journal.DataPlane {
		var body armError
		body.Error.Code, body.Error.Message = code, message
		_ = wire.WriteJSON(w, status, body) // two strings always encode
		return
	}
	switch status {
	case http.StatusTooManyRequests:
		code, message = "TOOMANYREQUESTS", "Too many requests. Please visit https://aka.ms/acr/skus#sku-feature-matrix to view limits of all service tiers."
	case http.StatusServiceUnavailable:
		code = "UNAVAILABLE"
	default:
		code = "UNKNOWN"
	}
	dataplane.WriteError(w, status, code, message)
}
