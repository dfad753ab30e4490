package azureblob_test

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/acre-emulator/acre/internal/app/backends/azureblob"
	"github.com/acre-emulator/acre/internal/app/backends/azureblob/azureblobtest"
	"github.com/acre-emulator/acre/internal/app/backends/relaytest"
	"github.com/acre-emulator/acre/internal/store/blobs"
)

const patience = time.Second

func openRelayed(t *testing.T) (relayed, direct blobs.Store, relay *relaytest.Relay) {
	t.Parallel()
	made := azureblobtest.Open(t)
	relay = relaytest.Start(t, made.URL, "80")
	return must(azureblob.NewWithPatience(relay.URL, made.Key, patience)), made, relay
}

// pushAndPull makes every kind of request that a blob's life needs.
func pushAndPull(t *testing.T, store blobs.Store) {
	ctx, data := t.Context(), "head"+strings.Repeat("0123456789", 20_000)
	if err := store.Create(ctx, upload); err != nil {
		t.Fatal(err)
	}
	size := must(store.Append(ctx, upload, 0, strings.NewReader(data[:4])))
	size += must(store.Append(ctx, upload, size, strings.NewReader(data[4:])))
	if err := store.Seal(ctx, upload, size, sealed); err != nil {
		t.Fatal(err)
	}
	object := must(store.Open(ctx, sealed))
	defer object.Close()
	if got := string(must(io.ReadAll(object))); got != data {
		t.Errorf("read %d of %d bytes", len(got), len(data))
	}
}

func TestNoLostReplyFailsAPushOrAPull(t *testing.T) {
	for request, trigger := range map[string]string{
		"create": "AppendBlob", "first append": "appendpos: 0", "later append": "appendpos: 4",
		"stat": "HEAD /", "copy": "x-ms-copy-source", "delete": "DELETE /", "download": "GET /",
	} {
		for name, mishap := range map[string]relaytest.Mishap{"dropped": relaytest.Drop, "silent": relaytest.Silence, "stalled": relaytest.Stall} {
			t.Run(request+" "+name, func(t *testing.T) {
				store, _, relay := openRelayed(t)
				relay.Spoil(trigger, mishap)
				pushAndPull(t, store)
				if !relay.Spoilt() {
					t.Error("no such request was made")
				}
			})
		}
	}
}

func TestARetryDoesNotClaimAnotherWritersBlock(t *testing.T) {
	store, direct, relay := openRelayed(t)
	if err := direct.Create(t.Context(), upload); err != nil {
		t.Fatal(err)
	}
	must(direct.Append(t.Context(), upload, 0, strings.NewReader("theirs")))
	relay.Spoil("appendblock", relaytest.Drop)
	if _, err := store.Append(t.Context(), upload, 0, strings.NewReader("ours")); !errors.Is(err, blobs.ErrConflict) {
		t.Errorf("got %v", err)
	}
}

func TestASilentServiceIsAnErrorAndASlowOneIsNot(t *testing.T) {
	store, _, relay := openRelayed(t)
	relay.SetDeaf(true)
	if err := blobs.Check(t.Context(), store); err == nil || errors.Is(err, blobs.ErrNotFound) {
		t.Errorf("got %v", err)
	}
	relay.SetDeaf(false)
	relay.Delay(patience / 10)
	pushAndPull(t, store)
	if err := blobs.Check(t.Context(), store); err != nil {
		t.Error(err)
	}
}

func TestARefusalHasTheServicesExplanation(t *testing.T) {
	for _, c := range []struct{ code, message, want string }{
		{"InvalidHeaderValue", "Try --skipApiVersionCheck.\nRequestId:1", `409 InvalidHeaderValue: "Try --skipApiVersionCheck."`},
		{"InvalidUri", "No such address: /account?sig=hunter2", "409 InvalidUri"},
		{"BlockCountExceedsLimit", "Too many.", blobs.ErrTooManyBlocks.Error()},
	} {
		service := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("X-Ms-Error-Code", c.code)
			w.WriteHeader(http.StatusConflict)
			fmt.Fprintf(w, `<?xml version="1.0" encoding="UTF-8"?><Error><Code>%s</Code><Message>%s</Message></Error>`, c.code, c.message)
		}))
		_, err := must(azureblob.New(service.URL+"/account/container?sig=hunter2", "")).Append(t.Context(), upload, 0, strings.NewReader("a"))
		service.Close()
		if err == nil || !strings.HasSuffix(err.Error(), c.want) {
			t.Errorf("got %v, want %s", err, c.want)
		}
	}
}
