package doctor

import (
	"archive/tar"
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"io"
	"os"
	"strings"

	"github.com/acre-emulator/acre/internal/base/hosts"
	"github.com/acre-emulator/acre/internal/client/clientenv"
	"github.com/acre-emulator/acre/internal/client/session"
	"github.com/acre-emulator/acre/internal/controls/control"
)

const (
	pullCheck  = "run-pull"
	buildCheck = "run-build"
)

// Throwaway calls use with an instance that ends when it returns.
type Throwaway func(use func(*control.Client, clientenv.Request) error) error

// Rehearse pushes, pulls and builds on a tiny image through the user's engine, as under `acre run`.
// It has an instance of its own, so that the user's data and faults are left alone.
func Rehearse(ctx context.Context, throwaway Throwaway) (findings []Finding) {
	if _, instead := docker(os.Environ()).info(ctx); instead != nil {
		return nil // the check of plain Docker says so
	}
	err := throwaway(func(client *control.Client, request clientenv.Request) (err error) {
		// No real registry has this name, should the engine be left to look for it.
		label := "acredoctor" + strings.ToLower(rand.Text())
		seed := "groups: [{name: doctor, location: westeurope}]\nregistries: [{name: " + label + ", group: doctor, sku: Basic}]"
		if _, err := client.Seed(ctx, "doctor", strings.NewReader(seed)); err != nil {
			return err
		}
		s, err := session.Open(ctx, session.Config{Request: request, Throwaway: true, Warnings: io.Discard})
		if err != nil {
			return err
		}
		defer func() { err = errors.Join(err, s.Close()) }()
		if s.NoEngine == nil {
			findings = rehearse(ctx, clientenv.Apply(os.Environ(), s.Variables), request.Status, hosts.Azure.LoginServer(label))
		}
		return s.NoEngine
	})
	if err != nil {
		return []Finding{failed("Docker cannot be run under acre: "+err.Error(), "check DOCKER_HOST and `docker context ls`").of(pullCheck)}
	}
	return findings
}

func rehearse(ctx context.Context, environ docker, status control.Status, host string) []Finding {
	image := host + "/probe:1"
	remove := func() { _, _ = environ.run(context.WithoutCancel(ctx), "", "rmi", image) } // it may not be there
	defer remove()
	layer, err := tinyLayer(host)
	for _, step := range []struct{ input, args string }{
		{status.ClientSecret, "login --password-stdin --username " + status.ClientID + " " + host},
		{layer, "import - " + image}, {"", "push " + image}, {"", "rmi " + image}, {"", "pull " + image},
	} {
		if err == nil {
			_, err = environ.run(ctx, step.input, strings.Fields(step.args)...)
		}
	}
	if err != nil {
		return []Finding{failed("under `acre run`, Docker cannot push and pull: "+err.Error(), "see whether `docker save` and `docker load` work").of(pullCheck)}
	}
	pulled := ok("under `acre run`, Docker pushed and pulled an image").of(pullCheck)
	if !environ.hasBuildx(ctx) {
		return []Finding{pulled, ok(noBuildx).of(buildCheck)}
	}
	remove()
	built := ok("under `acre run`, BuildKit built on a base in the emulator")
	if _, err := environ.run(ctx, "FROM "+image+"\nCOPY --from="+image+" /name /copy", "buildx", "build", "--output", "type=cacheonly", "-"); err != nil {
		built = warned("under `acre run`, BuildKit cannot fetch a base by itself: "+err.Error(), "run `docker pull` for the base first, and use the engine's own builder")
	}
	return []Finding{pulled, built.of(buildCheck)}
}

// tinyLayer holds a name, so that no engine has it already.
func tinyLayer(name string) (string, error) {
	var layer strings.Builder
	archive := tar.NewWriter(&layer)
	err := archive.WriteHeader(&tar.Header{Name: "name", Mode: 0o644, Size: int64(len(name))})
	_, writeErr := io.WriteString(archive, name)
	err = cmp.Or(err, writeErr, archive.Close())
	return layer.String(), err
}
