package injector

import (
	"math"
	"net/http"
	"strconv"
	"time"

	"github.com/acre-emulator/acre/internal/base/armerror"
	"github.com/acre-emulator/acre/internal/base/journal"
)

// WriteStatus answers with a passing failure in the plane's own error shape.
func (i *Injector) WriteStatus(w http.ResponseWriter, plane journal.Plane, status int, retryAfter time.Duration, message string) {
	if status == http.StatusTooManyRequests {
		retryAfter = max(retryAfter, time.Second)
	}
	if retryAfter > 0 {
		w.Header().Set("Retry-After", strconv.Itoa(int(math.Ceil(retryAfter.Seconds()))))
	}
	if plane != journal.DataPlane {
		armerror.ForStatus(status).Errorf("%s", message).Write(w)
		return
	}
	code := "UNKNOWN"
	switch status {
	case http.StatusTooManyRequests:
		code, message = "TOOMANYREQUESTS", "Too many requests. Please visit https://aka.ms/acr/skus#sku-feature-matrix to view limits of all service tiers."
	case http.StatusServiceUnavailable:
		code = "UNAVAILABLE"
	}
	i.writeRegistryError(w, status, code, message)
}
