package acretest_test

import (
	"bytes"
	"context"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/acre-emulator/acre/acretest"
)

func TestResetEmptiesEverythingAndKeepsClientsWorking(t *testing.T) {
	t.Parallel()
	emu := acretest.Start(t, demo)
	s := signIn(t, emu)
	push(t, emu, "app:1")
	s.registry(http.MethodGet, "/v2/app/manifests/1").expect(t, http.StatusOK, "")
	check(t, emu.AdvanceClock(t.Context(), 1000*time.Hour))
	check(t, emu.AddFault(t.Context(), acretest.Fault{Effect: acretest.FailRequest, Status: 500}))

	check(t, emu.Reset(t.Context()))
	if journal, err := emu.Journal(t.Context()); err != nil || len(journal) > 0 || time.Until(emu.Now()) > time.Hour {
		t.Errorf("journal %v, %v; time %v", journal, err, emu.Now())
	}
	s.arm(http.MethodGet, demoPath, "").expect(t, http.StatusNotFound, "ResourceGroupNotFound")
	s.registry(http.MethodGet, "/v2/").expect(t, http.StatusNotFound, "NAME_UNKNOWN")
	s.arm(http.MethodPut, "", `{"location":"westus"}`).expect(t, http.StatusCreated, "")
	s.arm(http.MethodPut, demoPath, `{"location":"westus","sku":{"name":"Basic"}}`)
	s.registry(http.MethodGet, "/v2/app/manifests/1").expect(t, http.StatusNotFound, "")
}

func TestSnapshotRestoresHereAndElsewhere(t *testing.T) {
	t.Parallel()
	emu := acretest.Start(t, demo)
	digest := push(t, emu, "app:1")
	s := signIn(t, emu)
	layer, credentials := s.registry(http.MethodGet, s.layer("1")).body, s.arm(http.MethodPost, demoPath+"/listCredentials", "").body
	var saved bytes.Buffer
	check(t, emu.SaveSnapshot(t.Context(), &saved))
	if bytes.Contains(saved.Bytes(), []byte("PRIVATE KEY")) {
		t.Error("the snapshot holds a private key")
	}

	emptied := acretest.Start(t, demo)
	push(t, emptied, "app:2")
	s.arm(http.MethodDelete, demoPath, "").expect(t, http.StatusOK, "")
	check(t, emu.CollectGarbage(t.Context()))
	for _, target := range []*acretest.Emulator{emu, emptied, emptied} {
		check(t, target.RestoreSnapshot(t.Context(), bytes.NewReader(saved.Bytes())))
		check(t, target.CollectGarbage(t.Context()))
		s := signIn(t, target)
		s.registry(http.MethodGet, "/v2/app/tags/list").expect(t, http.StatusOK, `"tags":["1"]`)
		s.registry(http.MethodGet, s.layer(digest)).expect(t, http.StatusOK, layer)
		s.arm(http.MethodPost, demoPath+"/listCredentials", "").expect(t, http.StatusOK, credentials)
	}
}

func TestDamagedSnapshotChangesNothing(t *testing.T) {
	t.Parallel()
	source, emu := acretest.Start(t, demo), acretest.Start(t, demo)
	push(t, source, "app:1")
	push(t, emu, "app:kept")
	var saved bytes.Buffer
	check(t, source.SaveSnapshot(t.Context(), &saved))
	whole := saved.String()
	lastBlob := strings.LastIndex(whole, `"rootfs"`)
	for name, text := range map[string]string{
		"empty":                "",
		"no archive":           "hello",
		"cut in the database":  whole[:4000],
		"cut in a blob":        whole[:lastBlob],
		"a changed blob":       whole[:lastBlob] + "x" + whole[lastBlob+1:],
		"not a database":       strings.Replace(whole, "SQLite format 3", "SQLite format 9", 1),
		"a path for an object": strings.ReplaceAll(whole, "sealed/sha256-", "sealed/../../x"),
	} {
		if err := emu.RestoreSnapshot(t.Context(), strings.NewReader(text)); err == nil || !strings.Contains(err.Error(), "not a usable snapshot") {
			t.Errorf("%s: %v", name, err)
		}
		s := signIn(t, emu)
		s.registry(http.MethodGet, s.layer("kept")).expect(t, http.StatusOK, "")
	}
}

func TestSnapshotIsWholeWhilePushesDeletesAndCollectionsRun(t *testing.T) {
	t.Parallel()
	emu, other := acretest.Start(t, demo), acretest.Start(t)
	push(t, emu, "app:0")
	busy, stop := context.WithCancel(t.Context())
	var work sync.WaitGroup
	defer work.Wait()
	defer stop()
	work.Go(func() {
		for i := 1; busy.Err() == nil; i++ {
			_, err := emu.PushImage(t.Context(), "demo12", fmt.Sprint("app:", i))
			if err == nil && i%4 == 0 {
				signIn(t, emu).registry(http.MethodDelete, "/acr/v1/app")
				if _, err = emu.PushImage(t.Context(), "demo12", "app:0"); err == nil {
					err = emu.CollectGarbage(t.Context())
				}
			}
			if err != nil {
				t.Error(err)
				return
			}
		}
	})
	s, pulled := signIn(t, other), 0
	for round := 0; round < 5 || pulled == 0; round++ {
		var saved bytes.Buffer
		check(t, emu.SaveSnapshot(t.Context(), &saved))
		check(t, other.RestoreSnapshot(t.Context(), &saved))
		_, tags, _ := strings.Cut(s.registry(http.MethodGet, "/v2/app/tags/list").body, `"tags":`)
		for tag := range strings.FieldsFuncSeq(tags, func(r rune) bool { return r < '0' || r > '9' }) {
			s.registry(http.MethodGet, s.layer(tag)).expect(t, http.StatusOK, "")
			pulled++
		}
	}
}
