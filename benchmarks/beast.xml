<?xml version="1.0"?>
{# BEAST 1.10.4's full model, with gptem's default priors. -#}
{% from "identity.xml" import identity with context %}
{% set tree = '<treeModel idref="tree"/>' %}
<beast>
  <taxa id="taxa">
    {% for name, values, _ in taxa %}<taxon id="{{ name }}"><attr name="y">{{ values }}</attr></taxon>
    {% endfor %}
  </taxa>
  <newick id="start" usingDates="false">{{ newick }}</newick>
  <treeModel id="tree">
    <newick idref="start"/>
    <rootHeight><parameter id="tree_height"/></rootHeight>
    <nodeHeights internalNodes="true"><parameter id="heights"/></nodeHeights>
  </treeModel>

  <multivariateDiffusionModel id="diffusion">
    <precisionMatrix>{{ identity("K") }}</precisionMatrix>
  </multivariateDiffusionModel>
  <multivariateWishartPrior id="wishart" df="{{ p + 2 }}">
    <scaleMatrix>{{ identity(none) }}</scaleMatrix>
    <data><parameter idref="K"/></data>
  </multivariateWishartPrior>
  {% set traits = "traitDataLikelihood" if has_gaps else "multivariateTraitLikelihood" %}
  <{{ traits }} id="traits" traitName="y" scaleByTime="{{ standardize | lower }}" useTreeLength="false"
      {% if not has_gaps %}integrateInternalTraits="true"{% endif %}>
    <multivariateDiffusionModel idref="diffusion"/>{{ tree }}
    <traitParameter><parameter id="tips"/></traitParameter>
    <conjugateRootPrior>
      <meanParameter><parameter value="{{ '0 ' * p }}"/></meanParameter>
      <priorSampleSize><parameter value="0.001"/></priorSampleSize>
    </conjugateRootPrior>
  </{{ traits }}>
  {% if has_gaps %}
  <wishartStatistics id="scatter" traitName="y"><traitDataLikelihood idref="traits"/></wishartStatistics>
  {% endif %}

  {% if sequences %}
  <alignment id="dna" dataType="nucleotide">
    {% for name, letters in sequences %}<sequence><taxon idref="{{ name }}"/>{{ letters }}</sequence>
    {% endfor %}
  </alignment>
  <patterns id="patterns" strip="false"><alignment idref="dna"/></patterns>
  <HKYModel id="hky">
    <frequencies><frequencyModel dataType="nucleotide">
      <alignment idref="dna"/><frequencies><parameter id="frequencies" dimension="4"/></frequencies>
    </frequencyModel></frequencies>
    <kappa><parameter id="kappa" value="4" lower="0"/></kappa>
  </HKYModel>
  <siteModel id="sites">
    <substitutionModel><HKYModel idref="hky"/></substitutionModel>
  </siteModel>
  <treeDataLikelihood id="sequences" useAmbiguities="false">
    <partition><patterns idref="patterns"/><siteModel idref="sites"/></partition>{{ tree }}
    <strictClockBranchRates><rate><parameter value="1"/></rate></strictClockBranchRates>
  </treeDataLikelihood>
  <yuleModel id="yule" units="years"><birthRate><parameter id="births" value="2" lower="0"/></birthRate></yuleModel>
  <treeLengthStatistic id="tree_length">{{ tree }}</treeLengthStatistic>
  {% endif %}

  <operators id="moves" optimizationSchedule="log">
    <precisionGibbsOperator weight="{{ weights.precision }}">
      {% if has_gaps %}<wishartStatistics idref="scatter"/>{% else %}<{{ traits }} idref="traits"/>{% endif %}
      <multivariateWishartPrior idref="wishart"/>
    </precisionGibbsOperator>
    {% if sequences %}
    {% for name in ["kappa", "births", "tree_height"] %}
    <scaleOperator scaleFactor="0.75" weight="{{ weights[name] }}"><parameter idref="{{ name }}"/></scaleOperator>
    {% endfor %}
    <uniformOperator weight="{{ weights.heights }}"><parameter idref="heights"/></uniformOperator>
    <subtreeSlide size="1.0" gaussian="true" weight="{{ weights.subtreeSlide }}">{{ tree }}</subtreeSlide>
    {% for name in ["narrowExchange", "wideExchange", "wilsonBalding"] %}
    <{{ name }} weight="{{ weights[name] }}">{{ tree }}</{{ name }}>
    {% endfor %}
    {% endif %}
  </operators>

  <mcmc id="mcmc" chainLength="2000000000" autoOptimize="true" fullEvaluation="0" minOpsFullEvaluations="0">
    <joint id="joint">
      <prior id="prior">
        <multivariateWishartPrior idref="wishart"/>
        {% if sequences %}
        {% for name in ["kappa", "births"] %}
        <logNormalPrior mu="1.0" sigma="1.25" offset="0.0"><parameter idref="{{ name }}"/></logNormalPrior>
        {% endfor %}
        <speciationLikelihood><model><yuleModel idref="yule"/></model><speciesTree>{{ tree }}</speciesTree></speciationLikelihood>
        {% endif %}
      </prior>
      <likelihood id="likelihood">
        <{{ traits }} idref="traits"/>{% if sequences %}<treeDataLikelihood idref="sequences"/>{% endif %}
      </likelihood>
    </joint>
    <operators idref="moves"/>
    <log id="log" logEvery="{{ log_every }}" fileName="beast.log">
      <matrixParameter idref="K"/>
      {% if sequences %}
      <parameter idref="kappa"/><parameter idref="tree_height"/><treeLengthStatistic idref="tree_length"/>
      {% endif %}
    </log>
  </mcmc>
</beast>
