package docker_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/acre-emulator/acre/test/internal/rig"
)

func TestEverythingElsePassesThrough(t *testing.T) {
	onDesks(t, classic, nil, func(d desk) {
		d.Must("cp", rig.Build(d.t, "test/docker/echo"), "image/echo")
		d.WriteFile("image/Dockerfile", "FROM scratch\nCOPY echo /\nRUN [\"/echo\"]\nENTRYPOINT [\"/echo\"]\n")
		d.prints(`docker build --network host -t echo image`)
		// The container answers only once its input has ended.
		d.prints(`head -c 5000000 /dev/zero | docker run -i --rm echo | wc -c`, "5000000")
		d.prints(`docker run -d -i --name waiting echo; echo by exec | docker exec -i waiting /echo; docker kill waiting; docker wait waiting`, "by exec", "137")
		d.prints(`docker save app >app.tar; docker rmi app; docker load <app.tar`, "Loaded image: app:latest")
		d.fails(`docker run --rm echo fail || echo "exit $?"; docker start nothing`, "exit 3", "No such container: nothing")
		d.prints(`socket=${DOCKER_HOST#unix://}; stat -c %a $socket $(dirname $socket)`, "600\n700")
	})
}

func TestTheEngineIsTheOneThatTheContextNames(t *testing.T) {
	onDesks(t, classic, nil, func(d desk) {
		host := d.Getenv("DOCKER_HOST")
		d.Env = append(d.Env, "DOCKER_HOST=")
		if got := d.Script(`echo "[$DOCKER_HOST]"`); got != "[]" {
			d.t.Errorf("with no engine, DOCKER_HOST is %s", got)
		}
		d.Must("docker", "context", "create", "mine", "--docker", "host="+host)
		const push = "docker tag app $AZURE/app:1; docker push $AZURE/app:1; docker --context mine push $AZURE/app:1"
		byVariable := d.For(d.t)
		byVariable.Env = append(byVariable.Env, "DOCKER_CONTEXT=mine")
		byVariable.Script(push)
		d.Must("docker", "context", "use", "mine")
		d.prints(push + "; docker context create another --docker host=$DOCKER_HOST")
		rig.Contains(d.t, d.Must("docker", "context", "inspect", "another"), host)

		// This ssh only does what the real one would have the other machine do.
		d.Must("chmod", "+x", d.WriteFile("bin/ssh", "#!/bin/sh\nexec docker --host "+host+" system dial-stdio\n"))
		d.Prefer(d.Home + "/bin")
		d.Env = append(d.Env, "DOCKER_HOST=ssh://me@elsewhere.invalid")
		d.prints(pruned+"docker run --rm $AZURE/app:1", "hello from acre")
	})
}

func TestAnEngineBehindTLS(t *testing.T) {
	t.Parallel()
	rig.RunBare(t, []string{rig.NewerDocker(), "openssl"}, func(t *testing.T, m *rig.Machine) {
		m.Must("sh", "-ec", `mkdir certs; cd certs
			openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem -out cert.pem -subj /CN=engine -addext subjectAltName=IP:127.0.0.1
			cp cert.pem ca.pem`)
		m.Env = append(m.Env, "ACRE_DNS_PORT=0")
		m.StartEngine(rig.Engine{Flags: strings.Fields("-H tcp://127.0.0.1:2376 --tlsverify --tlscacert certs/ca.pem --tlscert certs/cert.pem --tlskey certs/key.pem")})
		m.Env = append(m.Env, "DOCKER_HOST=tcp://127.0.0.1:2376", "DOCKER_TLS_VERIFY=1", "DOCKER_CERT_PATH=certs")
		d := newDesk(t, m, rig.Classic)
		d.withBase()
		d.prints("docker build -t child child; docker run --rm child", "hello from the child")
	})
}

func TestPodmansDockerSocket(t *testing.T) {
	t.Parallel()
	rig.RunBare(t, []string{"podman", rig.NewerDocker(), "crane"}, func(t *testing.T, m *rig.Machine) {
		m.Env = append(m.Env, "ACRE_DNS_PORT=0")
		m.StartPodman()
		d := newDesk(t, m, rig.Classic)
		d.WriteFile("child/greeting", "hello from the child")
		d.WriteFile("child/Dockerfile", "FROM "+azure+"/base:1\nCOPY greeting /\n")
		const pruned = "podman rmi --all --force\n"
		d.prints("docker tag app $AZURE/base:1; docker push $AZURE/base:1\n" + pruned)
		digest := d.Script("crane digest $AZURE/base:1")
		d.prints(`docker pull $LOCAL/base:1; docker inspect --format '{{.RepoDigests}}' $LOCAL/base:1`, "["+local+"/base@"+digest+"]")
		d.prints(pruned+`docker run --rm --network host $AZURE/base@`+digest, "hello from acre")
		d.prints(pruned+`docker build -t child child; docker run --rm --network host child`, "hello from the child")
		d.prints(`podman pull $AZURE/base:1`, "Writing manifest")
	})
}

func TestTestcontainers(t *testing.T) {
	python := filepath.Join(rig.Tools(), "python-sdk", "bin", "python")
	onDesks(t, bothStores, []string{python}, func(d desk) {
		d.withBase()
		d.Env = append(d.Env, "TESTCONTAINERS_RYUK_DISABLED=true") // its image is on Docker Hub
		program := filepath.Join(rig.Root(d.t), "test", "docker", "testdata", "containers.py")
		rig.Contains(d.t, d.Must("acre", "run", "--", python, program, azure+"/base:1", "child"), "hello from acre", "hello from the child")
		d.prints("echo $TESTCONTAINERS_DOCKER_SOCKET_OVERRIDE", strings.TrimPrefix(d.Getenv("DOCKER_HOST"), "unix://"))
	})
}

func TestNothingLeavesBySurprise(t *testing.T) {
	onDesks(t, bothStores, nil, func(d desk) {
		const other = "other12.azurecr.io"
		d.fails("docker tag app "+other+"/app:1; docker push "+other+"/app:1", "the emulator has no registry other12")
		// No name resolves here, so the engine's own complaint shows that the pull went on.
		output := d.fails("docker pull "+other+"/base:1 || docker pull "+other+"/base:2", "lookup "+other, "went on to real Azure")
		if pulls := d.journal("DockerPull"); len(pulls) != 2 || pulls[0].Host != other || strings.Count(output, "warning") != 1 {
			d.t.Errorf("the journal has %+v after:\n%s", pulls, output)
		}
		d.fails("docker plugin install --grant-all-permissions $AZURE/plugin", "would go to the real "+azure)

		d.Env = append(d.Env, "ACRE_OFFLINE=true")
		d.withBase()
		d.prints("docker build -t child child; docker build - <<<'FROM child'; docker run --rm $AZURE/base:1", "hello from acre")
		for _, command := range []string{
			"docker pull other.invalid/app", "docker tag child other.invalid/app; docker push other.invalid/app", "docker login -u a -p b other.invalid",
			"docker run other.invalid/missing", "docker manifest inspect other.invalid/app", "docker import https://other.invalid/a.tar",
			"docker build - <<<'FROM other.invalid/missing'", "DOCKER_BUILDKIT=0 docker build - <<<'FROM other.invalid/missing'",
			"docker build - <<<$'FROM child\\nADD https://other.invalid/a /'", "docker buildx build --push -t other.invalid/app child",
		} {
			if output := d.fails(command, "other.invalid is not emulated, and --offline allows no other host"); strings.Contains(output, "lookup other") {
				d.t.Errorf("%s looked the host up:\n%s", command, output)
			}
		}
	})
}

func TestDoctorPullsAndBuilds(t *testing.T) {
	t.Parallel()
	for _, test := range []struct {
		engine rig.Engine
		want   []string
	}{
		{rig.Classic, []string{"ok    docker", "warn  buildkit   outside `acre run`, BuildKit does not reach", "x509", " setup --data", "ok    run-build"}},
		{rig.Containerd, []string{"warn  docker     outside `acre run`, the Docker daemon does not reach", "x509", "ok    run-build"}},
		{rig.ContainerdApart, []string{"warn  docker", "warn  run-build", "network of its own"}},
	} {
		rig.OnEngines(t, []rig.Engine{test.engine}, nil, func(t *testing.T, m *rig.Machine, _ rig.Engine) {
			m.Up("--dns-port", "53").CreateRegistry("demo12", "Basic")
			rig.Contains(t, m.Must("acre", "doctor"), append(test.want, "ok    run-pull   under `acre run`, Docker pushed and pulled")...)
			if _, err := os.Stat(m.Home + "/.docker/config.json"); err == nil || m.Must("docker", "images", "--quiet") != "" {
				t.Error("the doctor left a login or an image behind")
			}
		})
	}
}
