#include "pcscf/pcscf.h"

#include <errno.h>
#include <stdlib.h>

#include "pcscf/admission.h"
#include "pcscf/binding_store.h"
#include "pcscf/border.h"
#include "pcscf/call_store.h"
#include "pcscf/dispatch.h"
#include "pcscf/monitor.h"
#include "pcscf/register_local.h"
#include "pcscf/routes.h"
#include "pcscf/storage/storage.h"

static const struct proxy_handlers proxy_handlers = {
	.admit = admission_admit,
	.may_answer = admission_may_answer,
	.request = dispatch_request,
	.stranger = dispatch_stranger,
	.arriving = border_arriving,
	.leaving = border_leaving,
};

static int out_of_memory(struct error *err)
{
	return error_set(err, -ENOMEM, "out of memory");
}

static void on_rewrite(void *arg)
{
	struct pcscf *pcscf = arg;

	bindings_save_all(pcscf);
	calls_save_all(pcscf->calls);
}

static void on_agreement(void *arg, struct agreement *agreement)
{
	struct pcscf *pcscf = arg;

	bindings_follow_agreement(pcscf, agreement);
	calls_follow_agreement(pcscf->calls, agreement);
}

/* First, so that a second daemon learns of the first before it disturbs anything. */
static int open_storage(struct pcscf *pcscf, struct error *err)
{
	struct storage_handlers handlers = { .rewrite = on_rewrite, .arg = pcscf };

	return storage_open(&pcscf->storage, &pcscf->config->admin.database, &handlers, err);
}

static int open_sip(struct pcscf *pcscf, struct error *err)
{
	const struct config *config = pcscf->config;
	struct stack *stack;

	pcscf->proxy = proxy_new(&proxy_handlers, pcscf);
	if (!pcscf->proxy)
		return out_of_memory(err);
	stack = proxy_stack(pcscf->proxy);
	if (sip_settings_apply(&config->sip, pcscf->proxy, err) ||
	    sip_listen(stack, &config->access, SIDE_ACCESS, err) ||
	    sip_listen(stack, &config->core, SIDE_CORE, err))
		return -EIO;
	if (!config->ipsec.client_port)
		return 0;
	pcscf->ipsec = ipsec_new(stack, &config->ipsec, config->access.items, config->access.count,
				 on_agreement, pcscf, err);
	return pcscf->ipsec ? 0 : -EIO;
}

static int configure_hops(struct pcscf *pcscf, const struct config *config, struct error *err)
{
	struct hops_config ecscfs =
		sip_hops_config(&config->sip, "ecscf", &config->ecscfs, config->ecscf_timeout_ms);
	struct hops_config icscfs =
		sip_hops_config(&config->sip, "icscf", &config->icscfs, config->icscf_timeout_ms);

	if (hops_configure(pcscf->ecscfs, &ecscfs) || hops_configure(pcscf->icscfs, &icscfs))
		return out_of_memory(err);
	return 0;
}

static int make_parts(struct pcscf *pcscf, struct error *err)
{
	struct stack *stack = proxy_stack(pcscf->proxy);

	pcscf->pcrf = pcrf_new(&pcscf->config->pcrf, err);
	if (!pcscf->pcrf)
		return -EIO;
	pcscf->ecscfs = hops_new(stack);
	pcscf->icscfs = hops_new(stack);
	pcscf->routes = routes_new(pcscf);
	pcscf->admission = admission_new();
	pcscf->bindings = bindings_new();
	pcscf->calls = calls_new();
	if (!pcscf->ecscfs || !pcscf->icscfs || !pcscf->routes || !pcscf->admission ||
	    !pcscf->bindings || !pcscf->calls)
		return out_of_memory(err);
	pcscf->monitor = monitor_new(pcscf);
	return pcscf->monitor ? configure_hops(pcscf, pcscf->config, err) : out_of_memory(err);
}

static int restore(struct pcscf *pcscf, struct error *err)
{
	bindings_load(pcscf);
	calls_load(pcscf);
	ipsec_sweep(pcscf->ipsec);
	return storage_start(pcscf->storage, err);
}

struct pcscf *pcscf_new(const struct config *config, struct error *err)
{
	struct pcscf *pcscf = calloc(1, sizeof *pcscf);

	if (!pcscf) {
		out_of_memory(err);
		return NULL;
	}
	pcscf->config = config;
	if (open_storage(pcscf, err) || open_sip(pcscf, err) || make_parts(pcscf, err) ||
	    restore(pcscf, err)) {
		pcscf_free(pcscf);
		return NULL;
	}
	return pcscf;
}

static int apply(struct pcscf *pcscf, const struct config *config, struct error *err)
{
	int rc = sip_settings_apply(&config->sip, pcscf->proxy, err);

	return rc ? rc : configure_hops(pcscf, config, err);
}

int pcscf_reload(struct pcscf *pcscf, const struct config *config, struct error *err)
{
	int rc = apply(pcscf, config, err);

	if (rc) {
		apply(pcscf, pcscf->config, &(struct error){ "" });
		return rc;
	}
	pcrf_reconfigure(pcscf->pcrf, &config->pcrf);
	ipsec_configure(pcscf->ipsec, &config->ipsec);
	storage_configure(pcscf->storage, &config->admin.database);
	pcscf->config = config;
	return 0;
}

void pcscf_free(struct pcscf *pcscf)
{
	if (!pcscf)
		return;
	/* Whoever holds a transaction goes before the proxy; the calls go with it. */
	monitor_free(pcscf->monitor);
	calls_stop(pcscf->calls);
	register_local_stop(pcscf);
	bindings_free(pcscf->bindings);
	routes_free(pcscf->routes);
	hops_free(pcscf->icscfs);
	hops_free(pcscf->ecscfs);
	proxy_free(pcscf->proxy);

	calls_free(pcscf->calls);
	admission_free(pcscf->admission);
	ipsec_free(pcscf->ipsec);
	storage_free(pcscf->storage);
	pcrf_free(pcscf->pcrf);
	free(pcscf);
}
