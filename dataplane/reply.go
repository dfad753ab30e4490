package dataplane

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strconv"
	"strings"

	"github.com/google/uuid"
	"github.com/opencontainers/go-digest"
)

const (
	jsonType       = "application/json; charset=utf-8"
	strictSecurity = "max-age=31536000; includeSubDomains"
	digestHeader   = "Docker-Content-Digest"
)

// Header values that every reply shares, and that nothing changes.
var (
	serverName     = []string{"AzureContainerRegistry"}
	strictOnce     = []string{strictSecurity}
	strictTwice    = []string{strictSecurity, strictSecurity}
	apiVersion     = []string{"registry/2.0"}
	noSniff        = []string{"nosniff"}
	exposedHeaders = []string{digestHeader, "WWW-Authenticate", "Link", "X-Ms-Correlation-Request-Id"}
)

func setCommonHeaders(header http.Header, correlationID string) {
	header["Server"] = serverName
	header["Strict-Transport-Security"] = strictOnce
	header["X-Ms-Correlation-Request-Id"] = []string{correlationID}
}

// setAPIHeaders adds what ACR sends under /v2 and /acr/v1.
func setAPIHeaders(header http.Header, r *request, routed bool) {
	if !strings.HasPrefix(r.URL.Path, "/v2") && !strings.HasPrefix(r.URL.Path, "/acr/v1/") {
		return
	}
	header["Docker-Distribution-Api-Version"] = apiVersion
	header["X-Content-Type-Options"] = noSniff
	header["Strict-Transport-Security"] = strictTwice
	if routed {
		header["Access-Control-Expose-Headers"] = exposedHeaders
	}
}

func setRequestIDs(header http.Header, r *request) {
	header["X-Ms-Request-Id"] = []string{uuid.NewString()}
	header["X-Ms-Client-Request-Id"] = []string{r.Header.Get("X-Ms-Client-Request-Id")}
}

// writeJSON answers as ACR does under /v2 and /acr/v1: compactly, with one final newline.
func writeJSON(w http.ResponseWriter, status int, value any) error {
	body, err := json.Marshal(value)
	if err != nil {
		return fmt.Errorf("encode response: %w", err)
	}
	writeBody(w, status, jsonType, append(body, '\n'))
	return nil
}

func writeBody(w http.ResponseWriter, status int, mediaType string, body []byte) {
	w.Header().Set("Content-Type", mediaType)
	w.Header().Set("Content-Length", strconv.Itoa(len(body)))
	w.WriteHeader(status)
	_, _ = w.Write(body) // a client that has gone cannot be told
}

// writeCreated answers a push. The kind is "blobs" or "manifests".
func writeCreated(w http.ResponseWriter, r *request, kind string, d digest.Digest) {
	w.Header().Set("Location", "/v2/"+r.repository+"/"+kind+"/"+string(d))
	w.Header().Set(digestHeader, string(d))
	w.WriteHeader(http.StatusCreated)
}
