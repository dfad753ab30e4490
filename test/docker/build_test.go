package docker_test

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/acre-emulator/acre/test/internal/rig"
)

const pruned = "docker system prune --all --force >/dev/null\n"

// withBase pushes app as base:1, leaves the engine empty, and writes a context that builds on $BASE.
func (d desk) withBase() {
	d.t.Helper()
	d.WriteFile("child/greeting", "hello from the child")
	d.WriteFile("child/Dockerfile", "ARG BASE="+azure+"/base:1\nFROM $BASE\nCOPY greeting /\n")
	d.prints("docker tag app $AZURE/base:1; docker push $AZURE/base:1\n" + pruned)
}

func TestBuildOnABaseInTheEmulator(t *testing.T) {
	onDesks(t, bothStores, []string{"crane"}, func(d desk) {
		d.withBase()
		const andRun = " -t child child; docker run --rm child\n" + pruned
		for _, build := range []string{
			"docker build",
			"docker build --build-arg BASE=$LOCAL/base:1",
			"docker build --pull --build-arg BASE=$AZURE/base@$(crane digest $AZURE/base:1)",
			"docker build --build-arg BASE=named --build-context named=docker-image://$AZURE/base:1",
			"DOCKER_BUILDKIT=0 docker build",
			"DOCKER_BUILDKIT=0 docker build --pull --build-arg BASE=$LOCAL/base:1",
		} {
			if output := d.prints(build+andRun, "hello from the child"); strings.Contains(output, "127.0.0.1") {
				d.t.Errorf("%s shows the gateway:\n%s", build, output)
			}
		}
		// A base that was only built here is used as it is, unless --pull says otherwise.
		d.prints(`docker build -t $AZURE/base:unpushed image; docker build --build-arg BASE=$AZURE/base:unpushed child`)
		d.fails(`docker build --pull --build-arg BASE=$AZURE/base:unpushed child`, azure+"/base:unpushed: not found")
		d.fails(`DOCKER_BUILDKIT=0 docker build --pull --build-arg BASE=$AZURE/base:unpushed child`, "manifest unknown")

		// The login is the client's, not the run's.
		d.Must("sh", "-c", "mkdir nobody && cp -P .docker/cli-plugins nobody")
		d.fails(pruned+`docker --config nobody build child`, "401 Unauthorized")
		if departures := d.journal("DockerBuild"); len(departures) > 0 {
			d.t.Errorf("a build went elsewhere: %+v", departures)
		}
	})
}

func TestBuildAndPush(t *testing.T) {
	onDesks(t, slices.Concat(bothStores, apart), []string{"crane"}, func(d desk) {
		output := d.prints(`docker buildx build --push -t $AZURE/app:1 -t $LOCAL/app:2 --metadata-file built.json image
			crane ls $AZURE/app; grep -c $(crane digest $AZURE/app:1) built.json`, "\n1\n2\n")
		pushes := slices.DeleteFunc(d.journal("PutManifest"), func(e entry) bool { return !strings.HasSuffix(e.Path, "/1") })
		if len(pushes) != 1 {
			d.t.Errorf("the tag was pushed %d times:\n%s", len(pushes), output)
		}
		d.prints(pruned+`docker run --rm $AZURE/app:2`, "hello from acre")
		d.fails(`docker buildx build --push -t other12.azurecr.io/app:1 image`, "the emulator has no registry other12")
		d.fails(`docker logout $AZURE; docker buildx build --push -t $AZURE/app:3 image`, "unauthorized")
	})
}

func TestBuildForSeveralPlatformsWithACache(t *testing.T) {
	onDesks(t, []rig.Engine{rig.Containerd}, []string{"crane"}, func(d desk) {
		d.prints(`docker buildx build --push --platform linux/amd64,linux/arm64 -t $AZURE/multi:1 image; crane manifest $AZURE/multi:1`, `"arm64"`, `"amd64"`)
		d.prints(`docker buildx build --push --cache-to type=inline -t $AZURE/app:1 image`)
		d.prints(pruned+`docker buildx build --cache-from $AZURE/app:1 --output type=cacheonly image`, "importing cache manifest from "+azure+"/app:1", "CACHED")
		d.fails(`docker buildx build --cache-to type=registry,ref=$AZURE/cache image`, "use --cache-to type=inline")
	})
}

func TestBuildOnADistantEngineSaysWhatToType(t *testing.T) {
	onDesks(t, apart, nil, func(d desk) {
		d.withBase()
		d.fails(`docker build child`, "the engine is in a network of its own; run `docker pull "+azure+"/base:1`")
		d.prints(`docker pull $AZURE/base:1; docker build -t child child; docker run --rm child`, "hello from the child")
		d.prints(pruned+`DOCKER_BUILDKIT=0 docker build -t child child; docker run --rm child`, "hello from the child")
	})
}

func TestABuilderInAContainerSaysWhatToType(t *testing.T) {
	onDesks(t, []rig.Engine{rig.Classic}, []string{"buildkitd", "buildctl"}, func(d desk) {
		d.withBase()
		// buildkitd only looks for runc, since these builds run nothing.
		d.WriteFile("builder/Dockerfile", "FROM scratch\nCOPY . /usr/bin/\nCOPY Dockerfile /tmp/\nENTRYPOINT [\"buildkitd\", \"--oci-worker-snapshotter=native\"]\n")
		d.Must("cp", filepath.Join(rig.Tools(), "buildkitd"), filepath.Join(rig.Tools(), "buildctl"), "builder")
		d.Must("cp", "image/hello", "builder/runc")
		d.Must("docker", "build", "-t", "builder.localhost/buildkit", "builder")
		d.prints(`docker buildx create --use --name boxed --driver-opt image=builder.localhost/buildkit,network=host --bootstrap`)

		d.prints(`docker buildx build --load -t $AZURE/app:1 image; docker push $AZURE/app:1`, `building with "boxed"`, "1: digest: ")
		d.fails(`docker buildx build child`, "a builder in a container cannot fetch "+azure+"/base:1", "--builder default")
		d.prints(`docker buildx build --builder default child`)
		d.fails(`docker buildx build --push -t $AZURE/app:2 image`, "build with --load in place of --push, and run `docker push "+azure+"/app:2`")
		rig.Contains(d.t, d.Must("docker", "buildx", "build", "image", "--progress", "quiet")+d.Must("docker", "buildx", "ls"), "boxed*", "running")
	})
}

func TestCompose(t *testing.T) {
	onDesks(t, bothStores, nil, func(d desk) {
		d.withBase()
		d.WriteFile("compose.yaml", `
name: demo
services:
  pulled: {image: `+local+`/base:1, network_mode: none}
  built: {image: `+azure+`/child:1, build: child, network_mode: none}`)
		d.prints(`docker compose build; docker compose push built; docker compose up; docker compose down`, "hello from acre", "hello from the child")
		d.prints(pruned+`docker compose pull; docker compose run --rm built`, "built Pulled", "hello from the child")
	})
}
