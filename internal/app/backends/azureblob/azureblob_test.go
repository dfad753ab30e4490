package azureblob_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"testing/iotest"
	"time"

	"github.com/Azure/azure-sdk-for-go/sdk/storage/azblob/container"
	"github.com/Azure/azure-sdk-for-go/sdk/storage/azblob/sas"

	"github.com/acre-emulator/acre/internal/app/backends/azureblob"
	"github.com/acre-emulator/acre/internal/app/backends/azureblob/azureblobtest"
	"github.com/acre-emulator/acre/internal/store/blobs"
	"github.com/acre-emulator/acre/internal/store/blobs/blobstest"
)

const (
	upload = blobs.Uploads + "one"
	sealed = blobs.Sealed + "one"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestWithAnAccountKey(t *testing.T) {
	blobstest.Run(t, func(t *testing.T) blobs.Store { return azureblobtest.Open(t) })
}

func TestWithASignatureForTheContainer(t *testing.T) {
	blobstest.Run(t, func(t *testing.T) blobs.Store {
		made := azureblobtest.Open(t)
		key := must(container.NewSharedKeyCredential(must(sas.ParseURL(made.URL)).IPEndpointStyleInfo.AccountName, made.Key))
		rights := sas.ContainerPermissions{Read: true, Add: true, Create: true, Write: true, Delete: true, List: true}
		signed := must(must(container.NewClientWithSharedKeyCredential(made.URL, key, nil)).GetSASURL(rights, time.Now().Add(time.Hour), nil))
		store := must(azureblob.New(signed, ""))
		if err := store.EnsureContainer(t.Context()); err != nil {
			t.Fatal(err)
		}
		return store
	})
}

func TestBytesAreKeptWhenTheClientHangsUp(t *testing.T) {
	store := azureblobtest.Open(t)
	if err := store.Create(t.Context(), upload); err != nil {
		t.Fatal(err)
	}
	ended, end := context.WithCancel(t.Context())
	end()
	added, err := store.Append(ended, upload, 0, io.MultiReader(strings.NewReader("abc"), iotest.ErrReader(io.ErrUnexpectedEOF)))
	if size := must(store.Stat(t.Context(), upload)).Size; added != 3 || size != 3 || !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("added %d, kept %d: %v", added, size, err)
	}
}

func TestAMissingContainerIsNotAMissingBlob(t *testing.T) {
	made := azureblobtest.Open(t)
	_, err := must(azureblob.New(made.URL+"-absent", made.Key)).Open(t.Context(), sealed)
	if err == nil || errors.Is(err, blobs.ErrNotFound) {
		t.Errorf("got %v", err)
	}
}

// Azurite finishes every copy at once, and Azure need not.
func TestSealWaitsForACopyInTheBackground(t *testing.T) {
	for outcome, succeeds := range map[string]bool{"success": true, "failed": false} {
		var polls atomic.Int32
		var removed atomic.Bool
		service := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Content-Length", "0")
			w.Header().Set("X-Ms-Copy-Status", "pending")
			if r.Method != http.MethodHead {
				removed.Store(r.Method == http.MethodDelete)
				w.WriteHeader(http.StatusAccepted)
			} else if strings.HasSuffix(r.URL.Path, sealed) && polls.Add(1) == 3 {
				w.Header().Set("X-Ms-Copy-Status", outcome)
			}
		}))
		err := must(azureblob.New(service.URL+"/account/container?sig=x", "")).Seal(t.Context(), upload, 0, sealed)
		service.Close()
		if (err == nil) != succeeds || removed.Load() != succeeds || polls.Load() != 3 {
			t.Errorf("%s: %v after %d polls; upload removed: %t", outcome, err, polls.Load(), removed.Load())
		}
	}
}

func TestErrorsKeepTheSignatureSecret(t *testing.T) {
	for want, handler := range map[string]http.HandlerFunc{
		"403 AuthenticationFailed": func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("X-Ms-Error-Code", "AuthenticationFailed")
			http.Error(w, fmt.Sprint(r.URL), http.StatusForbidden)
		},
		"reach the blob store": func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) },
	} {
		service := httptest.NewServer(handler)
		err := must(azureblob.New(service.URL+"/account/container?sig=hunter2", "")).EnsureContainer(t.Context())
		service.Close()
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
