package docker_test

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/acre-emulator/acre/test/internal/rig"
)

// large adds an image whose second layer does not compress, and is too large to wait on disk.
func (d desk) large(name string) {
	d.t.Helper()
	d.Must("sh", "-ec", "cp -r image large; cd large; echo 'COPY noise /' >>Dockerfile; head -c 20000000 /dev/urandom >noise; docker build -t "+name+" .")
}

func TestPushAndPullByEitherNameTagAndDigest(t *testing.T) {
	onDesks(t, everyWay, []string{"crane"}, func(d desk) {
		d.large("big")
		output := d.prints(`
			docker tag app $AZURE/team/app:1; docker tag big $AZURE/team/app:2
			docker push --all-tags $AZURE/team/app`, "The push refers to repository ["+azure+"/team/app]", ": Pushed", "Layer already exists", "2: digest: ")
		digest := regexp.MustCompile(`1: digest: (\S+)`).FindStringSubmatch(output)[1]
		d.Env = append(d.Env, "DIGEST="+digest)
		if images := d.Must("docker", "images"); strings.Contains(images, "127.0.0.1") {
			d.t.Errorf("the push left a name behind:\n%s", images)
		}
		d.prints(`crane digest $LOCAL/team/app:1`, digest)
		d.prints(`docker inspect --format '{{index .RepoDigests 0}}' $AZURE/team/app:1 $AZURE/team/app:2; docker images --digests`, digest)
		d.prints(`docker manifest inspect --verbose $AZURE/team/app:1; docker manifest inspect $LOCAL/team/app:1`, `"architecture": "amd64"`)
		d.prints(`docker tag app $LOCAL/other:1; docker push $LOCAL/other:1`, "1: digest: "+digest)
		if !d.engine.Containerd {
			d.prints(`docker tag app $AZURE/third:1; docker push $AZURE/third:1`, "Mounted from team/app")
			d.prints(`docker rmi $AZURE/third:1 $LOCAL/other:1; docker inspect --format '{{.RepoDigests}}' app`, "["+azure+"/team/app@"+digest+"]")
		}

		d.prints(pruned+`docker pull --all-tags $LOCAL/team/app; docker run --rm $LOCAL/team/app:2`, "1: Pulling from team/app", "2: Pulling from team/app", "hello from acre")
		d.prints(`docker pull $LOCAL/team/app:1`, "Digest: "+digest, "Status: Image is up to date for "+local+"/team/app:1")
		d.prints(pruned+`docker run --rm $AZURE/team/app@$DIGEST`, "Pull complete", "hello from acre")
		if again := d.prints(`docker run --rm $AZURE/team/app@$DIGEST; docker tag $AZURE/team/app@$DIGEST mine`, "hello from acre"); strings.Contains(again, "Pulling") {
			d.t.Errorf("a later run pulled the digest again:\n%s", again)
		}
		d.prints(`docker rmi $AZURE/team/app@$DIGEST; docker run --rm mine`, "Untagged: "+azure+"/team/app@"+digest, "hello from acre")
		d.fails(`docker inspect $AZURE/team/app@$DIGEST`, "No such object")
		d.prints(`curl -sS --unix-socket ${DOCKER_HOST#unix://} -H "X-Registry-Auth: $(printf '{"username":"demo12","password":"%s"}' $PASSWORD | base64 -w0)" \
			http://docker/distribution/$AZURE/team/app:1/json`, `"digest":"`+digest, `"os":"linux"`)
	})
}

func TestPullPicksThePlatform(t *testing.T) {
	onDesks(t, bothStores, []string{"crane"}, func(d desk) {
		d.prints(`
			docker tag app $AZURE/app:1; docker push $AZURE/app:1
			for arch in amd64 arm64; do
				crane mutate --platform linux/amd64 --set-platform linux/$arch --label made=elsewhere -t $AZURE/app:$arch $AZURE/app:1
			done
			crane index append -m $AZURE/app:amd64 -m $AZURE/app:arm64 -t $AZURE/app:both
			docker system prune --all --force`)
		const architecture = "; docker inspect --format 'is {{.Architecture}}' $AZURE/app:both"
		index := d.Script(`crane digest $AZURE/app:both`)
		d.prints(`docker pull --platform linux/aarch64 $AZURE/app:both`+architecture, "is arm64", "Digest: "+index)
		d.prints(`docker pull $AZURE/app:both; docker run --rm $AZURE/app:both`, "Downloaded newer image", "hello from acre")
		d.fails(`docker pull --platform linux/s390x $AZURE/app:both`, "no matching manifest for linux/s390x")
		d.fails(`docker pull --platform linux/arm64 $AZURE/app:amd64`, "does not match the specified platform")
		if d.engine.Containerd {
			d.prints(`docker tag $AZURE/app:both $AZURE/copy:both; docker push $AZURE/copy:both`, "both: digest: "+index)
			d.prints(`docker system prune --all --force; docker pull $AZURE/app:both; docker tag $AZURE/app:both $AZURE/one:1; docker push $AZURE/one:1`,
				"only the available single-platform image was pushed")
		}
	})
}

func TestTheRegistrysRulesApplyToDocker(t *testing.T) {
	onDesks(t, bothStores, []string{"az"}, func(d desk) {
		events := make(chan string, 8)
		receiver := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
			event, _ := io.ReadAll(r.Body)
			events <- string(event)
		}))
		defer receiver.Close()
		d.acre.ARM(http.MethodPut, d.registry.Path+"/webhooks/onpush?api-version=2025-11-01",
			fmt.Sprintf(`{"location":"westeurope","properties":{"serviceUri":%q,"actions":["push"]}}`, receiver.URL))
		d.Script(`docker tag app $AZURE/app:1; docker push $AZURE/app:1`, "--azure-names")
		rig.Contains(d.t, <-events, `"repository":"app"`, `"host":"`+azure+`"`)

		d.fails(`docker login $AZURE -u demo12 -p wrong`, `Get "https://`+azure+`/v2/": unauthorized`)
		d.fails(`docker pull $AZURE/app:2`, "manifest for "+azure+"/app:2 not found: manifest unknown")
		d.fails(`docker push $AZURE/app:2`, "An image does not exist locally with the tag: "+azure+"/app")
		d.fails(`docker --config empty pull $AZURE/app:1`, "unauthorized: authentication required")

		d.AZ("acr repository update -n demo12 --image app:1 --write-enabled false")
		d.large(azure + "/app:1")
		d.fails(`docker push $AZURE/app:1`, "The operation is disallowed")

		d.Must("acre", "seed", d.WriteFile("seed.yaml", `
principals: [{name: puller, clientId: 11111111-2222-4333-8444-555555555555, secret: puller-secret}]
roleAssignments: [{principal: puller, role: AcrPull, registry: demo12}]`))
		d.prints(`docker login $AZURE -u 11111111-2222-4333-8444-555555555555 -p puller-secret; docker pull $AZURE/app:1`)
		d.fails(`docker tag app $AZURE/new:1; docker push $AZURE/new:1`, "unauthorized")
		rig.Contains(d.t, d.Must("acre", "logs", "--denied"), "puller", "AcrPush")
	})
}

func TestFaultsAndCtrlC(t *testing.T) {
	onDesks(t, bothStores, nil, func(d desk) {
		d.large(azure + "/app:1")
		fault := func(args string) { d.Must("acre", strings.Fields("fault add "+args)...) }
		fault("status --status 503 --method POST --repository app --times 1")
		if d.engine.Containerd {
			d.fails(`docker push $AZURE/app:1`, "unavailable")
			d.prints(`docker push $AZURE/app:1`)
		} else {
			d.prints(`docker push $AZURE/app:1`, "Retrying in 1 seconds", "1: digest: ")
		}

		fault("latency --delay 10m --operation PutManifest --times 1")
		push := d.Command("acre", "run", "--", "docker", "push", azure+"/app:1")
		push.SysProcAttr = &syscall.SysProcAttr{Setsid: true} // or acre would take SIGINT for the key of the developer's terminal
		pushing := d.Background(push)
		rig.Eventually(d.t, "the push is under way", func() bool { return strings.Contains(pushing.Output(), "Layer already exists") })
		if code, images := pushing.Stop(syscall.SIGINT), d.Must("docker", "images"); code == 0 || strings.Contains(images, "127.0.0.1") {
			d.t.Errorf("after Ctrl-C, exit code %d and:\n%s", code, images)
		}
		d.Must("acre", "fault", "clear")

		fault("cut --method GET --probability 0.5 --random-seed 2")
		d.prints(pruned+`docker run --rm $AZURE/app:1`, "Retrying", "hello from acre")

		d.prints(pruned + `acre fault clear`)
		fault("latency --delay 10m --operation GetBlob")
		command := d.Command("acre", rig.ScriptArgs(`docker pull $AZURE/app:1 & echo $! >pid; wait || true; until [ -e done ]; do sleep 0.1; done`)...)
		run := d.Background(command)
		rig.Eventually(d.t, "the pull has begun", func() bool { return strings.Contains(run.Output(), "Pulling from app") })
		// A shell's background job ignores SIGINT, and this ends the client the same way.
		d.Must("sh", "-c", "kill $(cat pid)")
		rig.Eventually(d.t, "the registry sees its client go, while the run lasts", func() bool {
			return strings.Contains(d.Must("acre", "logs"), "latency") // an entry is made when its request ends
		})
		run.Stop(syscall.SIGTERM)
		if images := d.Must("docker", "images", "--quiet"); images != "" {
			d.t.Errorf("a cancelled pull left %s", images)
		}
	})
}
