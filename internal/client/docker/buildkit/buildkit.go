// Package buildkit stands between a Docker client and BuildKit, which pulls and pushes by itself.
//
// It adds to each build a source policy that sends the bases in emulated registries to a gateway on loopback,
// takes a push to such a registry out of the build and makes it afterwards, and refuses what it cannot carry.
package buildkit

import (
	"bytes"
	"context"
	"io"
	"net"
	"net/http"
	"sync"

	"github.com/acre-emulator/acre/internal/client/docker/transfer"
	"github.com/acre-emulator/acre/internal/client/link"
)

// Interceptor serves the BuildKit connections of one relay.
type Interceptor struct {
	Link    *link.Link
	Carrier *transfer.Carrier
	// LocalNames says that the local names lead to this machine, so that they are carried like Azure's.
	// Those of a shared instance are for the engine's own resolver.
	LocalNames bool

	sessions sync.Map // a session's id to the peer that is its client
	pushed   sync.Map // a name that a build has pushed to what it became
}

// Builder is where BuildKit runs.
type Builder int

// The builders.
const (
	InEngine Builder = iota
	InContainer
)

// ServeControl carries a client's calls to BuildKit until either side hangs up.
func (i *Interceptor) ServeControl(ctx context.Context, client, buildkit net.Conn, builder Builder) {
	server, err := newPeer(ctx, buildkit)
	if err != nil {
		return
	}
	defer server.Close()
	builds := &builds{Interceptor: i, builder: builder, byID: map[string]*build{}}
	defer builds.close()
	serve(client, server, func(w http.ResponseWriter, r *http.Request) { builds.forward(w, r, server).write(w) })
}

// builds are those of one connection.
type builds struct {
	*Interceptor
	builder Builder
	mu      sync.Mutex
	byID    map[string]*build
}

// get makes a build at whichever of its calls comes first: the client starts them side by side.
func (all *builds) get(id string) *build {
	all.mu.Lock()
	defer all.mu.Unlock()
	if all.byID[id] == nil {
		all.byID[id] = newBuild(all.Interceptor, all.builder)
	}
	return all.byID[id]
}

func (all *builds) close() {
	all.mu.Lock()
	defer all.mu.Unlock()
	for _, build := range all.byID {
		build.gateway.close()
	}
}

func (all *builds) forward(w http.ResponseWriter, r *http.Request, server peer) outcome {
	method, id := r.URL.Path, r.Header.Get(buildIDHeader)
	if method != controlSolve && method != controlStatus && method != frontendSolve {
		ended := server.forward(w, r, r.Body, nil)
		if id != "" {
			ended = ended.reword(all.get(id).explain)
		}
		return ended
	}
	request, err := readMessage(r.Body)
	if err != nil {
		return failure(err)
	}
	send := func(request message, edit func(message) message) outcome {
		return server.forward(w, r, replay(request), edit)
	}
	if method != frontendSolve {
		id = request.text(solveRef) // which is the first field of a status request too
	}
	build := all.get(id)
	switch method {
	case controlStatus:
		return send(request, build.restoreNames)
	case frontendSolve:
		if request, err = build.redirectFrontendCaches(r.Context(), request); err != nil {
			return failure(err)
		}
		return send(request, nil).reword(build.explain)
	}
	return build.solve(r.Context(), request, func(request message) outcome { return send(request, nil) })
}

// replay returns the body of a call whose one message has been read.
func replay(request message) io.Reader { return bytes.NewReader(frame(request)) }
