// Floor is a TLS server that answers the benchmark's requests and does no work: what Go and this machine allow.
//
//	floor ADDRESS PEM-FILE
package main

import (
	"io"
	"log"
	"net/http"
	"os"
	"strconv"
	"strings"
)

const layerSize = 256 << 20

var zeros = make([]byte, 256<<10)

func main() {
	log.Fatal(http.ListenAndServeTLS(os.Args[1], os.Args[2], os.Args[2], http.HandlerFunc(answer)))
}

func answer(w http.ResponseWriter, r *http.Request) {
	_, _ = io.Copy(io.Discard, r.Body)
	switch {
	case r.Method == http.MethodPost, r.Method == http.MethodPatch:
		w.Header().Set("Location", "/upload?state=")
		w.WriteHeader(http.StatusAccepted)
	case r.Method == http.MethodPut:
		w.WriteHeader(http.StatusCreated)
	case r.Method == http.MethodGet && strings.Contains(r.URL.Path, "/blobs/"):
		w.Header().Set("Content-Length", strconv.Itoa(layerSize))
		for range layerSize / len(zeros) {
			_, _ = w.Write(zeros)
		}
	default:
		_, _ = w.Write(zeros[:500])
	}
}
