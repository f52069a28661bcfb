#pragma once

#include "pcscf/sip/resolver/resolver.h"
