package buildkit

import (
	"context"
	"fmt"
	"regexp"
	"strings"
	"sync/atomic"

	"github.com/acre-emulator/acre/internal/base/hosts"
	"github.com/acre-emulator/acre/internal/base/journal"
	"github.com/acre-emulator/acre/internal/client/docker/engine"
)

// build is one Solve, with the calls that belong to it.
type build struct {
	*Interceptor
	builder Builder
	gateway *gateway
	session atomic.Pointer[string]
}

func newBuild(interceptor *Interceptor, builder Builder) *build {
	b := &build{Interceptor: interceptor, builder: builder}
	b.session.Store(new(""))
	b.gateway = newGateway(interceptor.Carrier, func(ctx context.Context, host string) (engine.Login, error) {
		return b.login(ctx, *b.session.Load(), host)
	})
	return b
}

// carries reports whether a host is one that BuildKit must not be left to reach by itself.
func (b *build) carries(ctx context.Context, host string) (bool, error) {
	if !hosts.IsAzure(host) && !b.carriesLocalNames() {
		return false, nil
	}
	return b.Link.Emulates(ctx, host)
}

func (b *build) carriesLocalNames() bool { return b.LocalNames && b.builder == InEngine }

func (b *build) solve(ctx context.Context, request message, send func(message) outcome) outcome {
	defer b.gateway.close()
	b.session.Store(new(request.text(solveSession)))
	request, pushes, err := b.takeOutPushes(ctx, request)
	if err == nil {
		request, err = b.redirectCaches(ctx, request)
	}
	if err == nil {
		request, err = b.redirectBases(ctx, request)
	}
	if err != nil {
		return failure(err)
	}
	ended := send(request).reword(b.explain)
	if !ended.succeeded() {
		if host, refused := b.refusedOffline(ended.text()); refused {
			_ = b.Link.Depart(ctx, journal.DockerBuild, host) // for the journal: the text has the reason already
		}
		return ended
	}
	for _, name := range pushes {
		if err := b.push(ctx, name); err != nil {
			return failure(fmt.Errorf("failed to push %s: %w", name, err))
		}
	}
	return ended
}

// deniedSource finds the source, and its host, in BuildKit's refusal by a policy.
func deniedSource(text string) (source, host string) {
	match := regexp.MustCompile(`source "[a-z-]+://(([^/"]+)[^"]*)" denied by policy`).FindStringSubmatch(text)
	if match == nil {
		return "", ""
	}
	return match[1], match[2][strings.LastIndex(match[2], "@")+1:]
}

func (b *build) refusedOffline(text string) (host string, refused bool) {
	_, host = deniedSource(text)
	return host, host != "" && strings.Contains(text, hosts.OfflineReason(host))
}

// explain gives a failure the names that the user wrote, and says what to type instead where acre is the cause.
func (b *build) explain(text string) string {
	unreached := b.gateway.unreached(text)
	text = b.gateway.restore(text)
	if strings.Contains(text, "acre: ") {
		return text
	}
	source, host := deniedSource(text)
	_, isRegistry := b.Link.Label(host)
	switch {
	case unreached != "":
		return fmt.Sprintf("acre: BuildKit cannot fetch %s, because the engine is in a network of its own; %s", unreached, pullFirst(unreached))
	case isRegistry && b.builder == InContainer && b.emulates(host):
		return fmt.Sprintf("acre: a builder in a container cannot fetch %s; build in the engine instead: docker buildx build --builder default", source)
	case host != "" && b.Link.Offline:
		return text + "; acre: " + hosts.OfflineReason(host)
	}
	return text
}

func (b *build) emulates(host string) bool {
	emulated, _ := b.Link.Emulates(context.Background(), host) // only the wording of a failure depends on it
	return emulated
}

func pullFirst(image string) string {
	if strings.Contains(image, "@") {
		return "name the base by a tag, run docker pull for it, and build again without --pull"
	}
	return "run `docker pull " + image + "`, and build again without --pull"
}

// restoreNames takes the gateway's address out of a build's progress.
func (b *build) restoreNames(status message) message {
	return status.
		edit(statusVertexes, func(vertex message) message {
			return vertex.editText(vertexName, b.gateway.restore).editText(vertexError, b.explain)
		}).
		edit(statusStatuses, func(step message) message { return step.editText(statusID, b.gateway.restore) })
}
