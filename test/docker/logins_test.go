package docker_test

import (
	"encoding/base64"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"

	"github.com/acre-emulator/acre/test/internal/rig"
)

var classic = []rig.Engine{rig.Classic}

func auth(user, password string) string {
	return fmt.Sprintf(`{"auth":%q}`, base64.StdEncoding.EncodeToString([]byte(user+":"+password)))
}

func TestOneLoginServesEveryToolUnderBothNames(t *testing.T) {
	t.Parallel()
	rig.OnEngines(t, classic, []string{"az", "crane", "skopeo", "oras", "helm", "cosign"}, func(t *testing.T, m *rig.Machine, _ rig.Engine) {
		m.BuildImage("app", "hello")
		m.WriteFile("chart/Chart.yaml", "{apiVersion: v2, name: chart, version: 1.0.0}")
		// The user has real logins for the name everywhere, and a helper for it that would leave a mark.
		reals := `{"auths":{"` + azure + `":` + auth("real-user", "real-secret") + `}}`
		files := map[string]string{
			".docker/config.json":               `{"auths":{"` + azure + `":{}},"credHelpers":{"` + azure + `":"real"}}`,
			".config/containers/auth.json":      reals,
			".config/helm/registry/config.json": reals,
		}
		for path, text := range files {
			m.WriteFile(path, text)
		}
		m.Must("chmod", "+x", m.WriteFile("bin/docker-credential-real", "#!/bin/sh\ntouch ~/asked\n"))
		m.Prefer(m.Home + "/bin")

		output := m.Script(`
			az group create -n demo -l westeurope -o none
			az acr create -n demo12 -g demo --sku Basic -o none
			skopeo inspect docker://demo12.azurecr.io/app:1 && exit 1
			helm show chart oci://demo12.azurecr.io/charts/chart --version 1.0.0 && exit 1
			docker pull demo12.azurecr.io/app:1 && exit 1
			az acr login -n demo12
			helm package chart
			COSIGN_PASSWORD= cosign generate-key-pair
			for name in demo12.azurecr.io $(az acr show -n demo12 --query loginServer -o tsv); do
				docker tag app $name/app:1; docker push $name/app:1
				DOCKER_BUILDKIT=0 docker build --pull - <<<"FROM $name/app:1"
				crane tag $name/app:1 crane
				skopeo --insecure-policy copy docker://$name/app:1 docker://$name/app:skopeo
				oras push $name/files:1 chart/Chart.yaml
				helm push chart-1.0.0.tgz oci://$name/charts
				COSIGN_PASSWORD= cosign sign --yes --key cosign.key --tlog-upload=false $name/app@$(crane digest $name/app:1)
				cosign verify --key cosign.pub --insecure-ignore-tlog $name/app:1
				echo "all served by $name"
			done
			acre logs`)
		rig.Contains(t, output, "all served by "+azure, "all served by demo12.azurecr.localhost:")
		if _, err := os.Stat(m.Home + "/asked"); err == nil || strings.Contains(output, "real-user") {
			t.Errorf("a real login was read:\n%s", output)
		}
		for path, text := range files {
			if now := m.Must("cat", path); now != text {
				t.Errorf("%s became %s", path, now)
			}
		}
	})
}

func TestALoginByAzuresNameServesPlainDockerByTheLocalOne(t *testing.T) {
	t.Parallel()
	rig.Run(t, []string{"az", rig.NewerDocker()}, func(t *testing.T, m *rig.Machine) {
		m.StartEngine(rig.Classic)
		m.BuildImage(local+"/app:1", "hello")
		m.Instance().CreateRegistry("demo12", "Basic")
		m.Must("acre", "seed", m.WriteFile("seed.yaml", `
principals: [{name: pusher, clientId: 11111111-2222-4333-8444-555555555555, secret: pusher-secret}]
roleAssignments: [{principal: pusher, role: AcrPush, registry: demo12}]`))
		config := m.WriteFile(".docker/config.json", `{"auths":{"`+azure+`":`+auth("real-user", "real-secret")+`}}`)

		// With only a data role, az cannot ask for the login server and falls back to Azure's name.
		m.Script(`az login --service-principal -u 11111111-2222-4333-8444-555555555555 -p pusher-secret --tenant $AZURE_TENANT_ID; az acr login -n demo12`)
		m.Must("docker", "push", local+"/app:1")
		rig.Contains(t, m.Must("acre", "logs"), "PutManifest  pusher")
		m.Script("docker logout " + azure)
		m.MustFail("unauthorized", "docker", "push", local+"/app:1")
		rig.Contains(t, m.Must("cat", config), base64.StdEncoding.EncodeToString([]byte("real-user:real-secret")))
	})
}

// otherRegistry is one that wants the login other:secret, and has nothing.
func otherRegistry(t *testing.T) string {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		if user, password, _ := r.BasicAuth(); user != "other" || password != "secret" {
			w.Header().Set("WWW-Authenticate", `Basic realm="other"`)
			w.WriteHeader(http.StatusUnauthorized)
		} else if r.URL.Path != "/v2/" {
			w.WriteHeader(http.StatusNotFound)
			fmt.Fprint(w, `{"errors":[{"code":"MANIFEST_UNKNOWN","message":"signed in, and it is not here"}]}`)
		}
	}))
	t.Cleanup(server.Close)
	return server.Listener.Addr().String()
}

func TestOtherLoginsKeepWorking(t *testing.T) {
	onDesks(t, classic, []string{"skopeo"}, func(d desk) {
		const signedIn = "signed in, and it is not here"
		byHelper, byLogin, bySkopeo := otherRegistry(d.t), otherRegistry(d.t), otherRegistry(d.t)
		d.Must("chmod", "+x", d.WriteFile("bin/docker-credential-mine", `#!/bin/sh`+"\n"+`echo '{"Username":"other","Secret":"secret"}'`))
		d.Prefer(d.Home + "/bin")
		d.WriteFile(".docker/config.json", `{"credHelpers":{"`+byHelper+`":"mine"},"imagesFormat":"mine: {{.Repository}}"}`)

		d.prints("docker images", "mine: app")
		d.prints("docker login -u other -p secret " + byLogin + "; skopeo login --tls-verify=false -u other -p secret " + bySkopeo)
		for _, host := range []string{byHelper, byLogin} {
			d.fails("docker pull "+host+"/app", signedIn)
			d.MustFail(signedIn, "docker", "pull", host+"/app")
		}
		for _, host := range []string{byHelper, byLogin, bySkopeo} {
			d.fails("skopeo inspect --tls-verify=false docker://"+host+"/app", signedIn)
		}
		d.MustFail(signedIn, "skopeo", "inspect", "--tls-verify=false", "docker://"+bySkopeo+"/app")
		d.fails("acre run -- docker pull "+byLogin+"/app", signedIn)
		d.prints("docker logout " + byLogin + "; skopeo logout " + bySkopeo)
		d.MustFail("no basic auth credentials", "docker", "pull", byLogin+"/app")
		d.fails("skopeo inspect --tls-verify=false docker://"+bySkopeo+"/app", "unauthorized")
	})
}

func TestADamagedConfigurationIsPassedOverAndKept(t *testing.T) {
	onDesks(t, classic, nil, func(d desk) {
		const damaged = `{"auths": {`
		config := d.WriteFile(".docker/config.json", damaged)
		const login = "docker login $AZURE -u demo12 -p $PASSWORD"
		d.fails(login, config)
		d.Script(login+"; DOCKER_BUILDKIT=0 docker build -t $AZURE/app:1 image; docker push $AZURE/app:1", "--azure-names")
		if now := d.Must("cat", config); now != damaged {
			d.t.Errorf("the file became %s", now)
		}
	})
}
